package bohm

import (
	"math/bits"
	"slices"

	"github.com/contend-db/contend/cc/versions"
	"github.com/contend-db/contend/core"
)

// A batch is what the paper's concurrency-control phase leaves to the execution phase.
//
// In the paper every thread reads the whole batch, and picks out the keys of its partition. Here the
// accesses are sorted by partition first, as the paper suggests for many cores. There are more
// partitions than workers, so that each one's table of keys fits a core's cache.
type batch struct {
	env        core.Env
	number     uint64
	size       int
	partitions int
	shares     []share // by worker
	fences     []core.Fence

	// These have the batch's accesses in order. Those of transaction i start at starts[i].
	starts   []int32
	accesses []access
	versions []version // a placeholder for each write
	first    version   // stands for every row as the batch found it
	covered  *versions.Shelf[coveredVersion]

	states   core.Words // by transaction
	finished core.Word
	order    []int32
	queues   [1][]int32
}

// An access says what a transaction is to see of a declared row.
type access struct {
	// writer is the last earlier transaction that writes the row, or none, and version is its placeholder.
	writer, version int32
	// versioned says that one transaction of the batch writes the row, and another only reads it.
	versioned bool
	last      bool // no later transaction writes it
}

const none = -1

// A request is an access on its way to its partition and back.
type request struct {
	declared   core.Access
	txn, place int32 // place is that in batch.accesses
	cell       int32
	answer     access
}

const requestBytes = 32

// A share is one worker's part: first some transactions, and then some partitions.
type share struct {
	first    int32     // the place of its first access
	requests []request // by partition, and then in order
	bounds   []int32   // those of partition p are requests[bounds[p]:bounds[p+1]]
	cells    []cell
	_        [48]byte
}

// A cell is a partition's index entry for a key.
type cell struct {
	key             core.Key // plus one, so that zero is an empty cell
	writer, version int32    // the last so far
	read            bool
}

const accessesPerPartition, mostPartitions = 2048, 512

func (b *batch) accessesOf(txn int) []access  { return b.accesses[b.starts[txn]:b.starts[txn+1]] }
func (b *batch) versionsOf(txn int) []version { return b.versions[b.starts[txn]:b.starts[txn+1]] }

// before returns the version that an access sees.
func (b *batch) before(a access) *version {
	if a.writer == none {
		return &b.first
	}
	return &b.versions[a.version]
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// hash returns a key's partition, and further bits for its cell.
func (b *batch) hash(a core.Access) (partition, rest uint64) {
	high, low := bits.Mul64(uint64(a.Key()), 0xd6e8feb86659fd93)
	return bits.Mul64(high^low, uint64(b.partitions))
}

// Plan is the concurrency-control phase.
func (b *batch) Plan(in *core.Batch, plan *core.Plan) {
	each := func(n int, job func(w core.Worker, own *share, from, to int)) {
		in.Parallel(func(w core.Worker) { job(w, &b.shares[w.ID()], n*w.ID()/len(b.shares), n*(w.ID()+1)/len(b.shares)) })
	}
	b.number, b.size, b.fences = b.number+1, len(in.Txns), in.Fences
	in.Stage("partition")
	each(b.size, func(w core.Worker, own *share, from, to int) {
		own.first = 0 // it is their number, until layOut
		for _, txn := range in.Txns[from:to] {
			own.first += int32(len(txn))
		}
		w.Work((to - from) / 4)
	})
	b.layOut()
	each(b.size, func(w core.Worker, own *share, from, to int) { b.send(w, own, in.Txns, from, to) })
	in.Stage("insert versions")
	each(b.partitions, func(w core.Worker, own *share, from, to int) {
		for partition := from; partition < to; partition++ {
			b.insert(w, own, partition)
		}
	})
	each(b.size, func(w core.Worker, own *share, _, _ int) {
		for i := range own.requests {
			b.accesses[own.requests[i].place] = own.requests[i].answer
		}
		w.Work(len(own.requests) / 3)
	})
	plan.Phases = append(plan.Phases, core.Phase{Name: "execution", Dispatched: true, Queues: b.queues[:]})
}

// layOut makes room for the batch.
func (b *batch) layOut() {
	var accesses int32
	for i := range b.shares {
		b.shares[i].first, accesses = accesses, accesses+b.shares[i].first
	}
	n, workers := int(accesses), len(b.shares)
	b.starts, b.accesses, b.versions = resize(b.starts, b.size+1), resize(b.accesses, n), resize(b.versions, n)
	b.starts[b.size] = accesses
	b.partitions = max(min(workers*max(min(n/accessesPerPartition, mostPartitions)/workers, 1), n/64), 1)
	if b.states.Len() < b.size {
		b.states = b.env.PaddedWords(2 * b.size).Named("bohm's states of the transactions")
	}
	for len(b.order) < b.size {
		b.order = append(b.order, int32(len(b.order)))
	}
	b.queues[0] = b.order[:b.size]
	b.finished.Store(0)
}

// send is a counting sort of a share's accesses, by partition.
func (b *batch) send(w core.Worker, own *share, txns [][]core.Access, from, to int) {
	own.bounds = resize(own.bounds, b.partitions+2+core.CacheLine/4)[:b.partitions+2]
	clear(own.bounds)
	sizes, next := own.bounds[2:], own.bounds[1:]
	for _, txn := range txns[from:to] {
		for _, a := range txn {
			partition, _ := b.hash(a)
			sizes[partition]++
		}
	}
	for p := range sizes {
		sizes[p] += next[p]
	}
	own.requests = resize(own.requests, int(next[b.partitions]))
	place := own.first
	for txn := from; txn < to; txn++ {
		b.starts[txn] = place
		for _, a := range txns[txn] {
			partition, _ := b.hash(a)
			own.requests[next[partition]] = request{declared: a, txn: int32(txn), place: place}
			next[partition]++
			place++
		}
	}
	w.Work(len(own.requests) + b.partitions/4)
}

// insert goes through a partition's accesses in the order of the batch. Each is to see the last
// placeholder of its key, and a write then becomes that.
func (b *batch) insert(w core.Worker, own *share, partition int) {
	part := func(share int) []request {
		s := &b.shares[share]
		return s.requests[s.bounds[partition]:s.bounds[partition+1]]
	}
	n := 0
	for share := range b.shares {
		n += len(part(share))
	}
	own.cells = resize(own.cells, 1<<bits.Len(uint(2*n)))
	clear(own.cells)
	for share := range b.shares {
		requests := part(share)
		for i := range requests {
			r := &requests[i]
			r.cell = b.cellOf(own.cells, r.declared)
			c := &own.cells[r.cell]
			if r.answer.writer, r.answer.version = c.writer, c.version; r.declared.Writes() {
				c.writer, c.version = r.txn, r.place
			} else {
				c.read = true
			}
		}
	}
	for share := range b.shares {
		requests := part(share)
		for i := range requests {
			r := &requests[i]
			c := &own.cells[r.cell]
			r.answer.versioned, r.answer.last = c.read && c.writer != none, c.writer == r.txn
		}
	}
	w.Work(3*n/2 + len(b.shares))
	core.Exchange(w, 2*max(requestBytes*n, core.CacheLine*min(len(b.shares), n)))
}

// cellOf returns the place of a key's cell, and makes that if need be.
func (b *batch) cellOf(cells []cell, a core.Access) int32 {
	_, rest := b.hash(a)
	for at := int(rest >> 32); ; at++ {
		at &= len(cells) - 1
		if c := &cells[at]; c.key == 0 {
			*c = cell{key: a.Key() + 1, writer: none}
			return int32(at)
		} else if c.key == a.Key()+1 {
			return int32(at)
		}
	}
}
