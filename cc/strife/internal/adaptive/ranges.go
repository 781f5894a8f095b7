package adaptive

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/contend-db/contend/cc/internal/deal"
	"github.com/contend-db/contend/core"
)

// ranges cuts the space of keys into ranges, and gives each to one cluster or to none.
//
// A transaction is conflict-free if it touches the ranges of only one cluster, and writes to
// no range that has no owner. Two such transactions of different clusters can share only keys
// that neither writes. That holds however the ranges were chosen, and it takes one comparison
// for most accesses to check. It pays where a cluster's keys lie together, as a warehouse's do.
//
// The ranges are learned from a survey's sample, sorted by key. A run of keys that one cluster
// uses becomes its range. A table that the sample never writes has no owner.
type ranges struct {
	known bool
	// Range i has the keys from starts[i] up to starts[i+1].
	starts []core.Key
	owners []int32

	// The sample is sorted in parts, each on one worker.
	splitters []core.Key
	parts     []part
}

type part struct {
	outbox  [][]use // by the part that is to sort them
	written [core.MaxTables]bool
	uses    []use
	runs    []run
}

// A use is one access of the sample, with its transaction's cluster.
type use struct {
	key     core.Key
	cluster int32
}

// A run is neighbouring keys of the sample that have one cluster.
type run struct {
	first, last core.Key
	cluster     int32
	uses        int32
	firstUses   int32 // of the first key
}

const (
	// mostParts bounds the outboxes, of which there are its square.
	mostParts = 64
	// A run with fewer uses than this comes from transactions that strayed.
	shortestRun = 3
)

// learn finds the ranges of a survey's clusters.
func (r *ranges) learn(s *survey) {
	r.pickSplitters(s)
	for _, pass := range []func(core.Worker){func(w core.Worker) { r.post(w, s) }, r.findRuns} {
		s.sample.Parallel(func(w core.Worker) {
			if w.ID() < len(r.parts) {
				pass(w)
			}
		})
	}
	r.join(s.sample.Leader())
	r.known = true
}

// pickSplitters picks the keys at which the parts meet.
func (r *ranges) pickSplitters(s *survey) {
	const perPart = 8
	leader, keys := s.sample.Leader(), r.splitters[:0]
	for range perPart * len(r.parts) {
		var key core.Key
		if txn := s.sample.Txns[leader.Rand()%uint64(len(s.sample.Txns))]; len(txn) > 0 {
			key = txn[leader.Rand()%uint64(len(txn))].Key()
		}
		keys = append(keys, key)
	}
	slices.Sort(keys)
	leader.Work(sortingWork(len(keys)))
	for i := 1; i < len(r.parts); i++ {
		keys[i-1] = keys[i*perPart]
	}
	r.splitters = keys[:len(r.parts)-1]
}

func sortingWork(n int) int { return n * bits.Len(uint(n)) }

// post sends the uses of one share of the sample to their parts.
func (r *ranges) post(w core.Worker, s *survey) {
	own := &r.parts[w.ID()]
	own.outbox, own.written = deal.Resize(own.outbox, len(r.parts)), [core.MaxTables]bool{}
	for i := range own.outbox {
		own.outbox[i] = own.outbox[i][:0]
	}
	size := len(s.sample.Txns)
	from, to := size*w.ID()/len(r.parts), size*(w.ID()+1)/len(r.parts)
	for txn := from; txn < to; txn++ {
		for _, a := range s.sample.Txns[txn] {
			if a.Writes() {
				own.written[a.Key().Table()] = true
			}
			if cluster := s.clusterOf[txn]; cluster != none {
				part, _ := slices.BinarySearch(r.splitters, a.Key())
				own.outbox[part] = append(own.outbox[part], use{a.Key(), cluster})
			}
		}
	}
	w.Work(s.items.Accesses(from, to) * (1 + bits.Len(uint(len(r.parts)))/2))
}

// findRuns sorts one part, and lists its runs.
func (r *ranges) findRuns(w core.Worker) {
	own := &r.parts[w.ID()]
	own.uses, own.runs = own.uses[:0], own.runs[:0]
	for i := range r.parts {
		own.uses = append(own.uses, r.parts[i].outbox[w.ID()]...)
	}
	core.Exchange(w, 16*len(own.uses)+core.CacheLine*len(r.parts))
	slices.SortFunc(own.uses, func(a, b use) int { return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.cluster, b.cluster)) })
	w.Work(sortingWork(len(own.uses)))

	for rest := own.uses; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].key == rest[0].key {
			n++
		}
		// If most of a key's uses are one cluster's, the middle one is.
		own.runs = extend(own.runs, run{rest[0].key, rest[0].key, rest[n/2].cluster, int32(n), int32(n)})
		rest = rest[n:]
	}
}

// extend appends a run, joining it to the last one if it can. A short run is dropped once the
// next has begun, unless it is the first: that one may continue the part before.
func extend(runs []run, next run) []run {
	continues := func() bool {
		last := runs[len(runs)-1]
		return last.cluster == next.cluster && last.last.Table() == next.first.Table()
	}
	if len(runs) > 1 && !continues() && runs[len(runs)-1].uses < shortestRun {
		runs = runs[:len(runs)-1]
	}
	if len(runs) == 0 || !continues() {
		return append(runs, next)
	}
	last := &runs[len(runs)-1]
	last.last, last.uses = next.last, last.uses+next.uses
	return runs
}

// join turns the parts' runs into ranges that cover all keys.
func (r *ranges) join(leader core.Worker) {
	var written [core.MaxTables]bool
	runs := r.parts[0].runs
	for i := range r.parts {
		for table, is := range r.parts[i].written {
			written[table] = written[table] || is
		}
	}
	for i := 1; i < len(r.parts); i++ {
		for _, next := range r.parts[i].runs {
			runs = extend(runs, next)
		}
	}
	r.parts[0].runs = runs // keeps the memory
	leader.Work(2 * (len(runs) + len(r.parts)))
	runs = slices.DeleteFunc(runs, func(one run) bool { return !written[one.first.Table()] })

	r.starts, r.owners = append(r.starts[:0], 0), append(r.owners[:0], none)
	for i, one := range runs {
		table := one.first.Table()
		switch {
		case i == 0 || runs[i-1].first.Table() != table:
			r.begin(core.NewKey(table, 0), one.cluster)
		case one.firstUses > 1:
			r.begin(one.first, one.cluster) // a hot key: the next colder ones would have been seen too
		default:
			r.begin(one.first-(one.first-runs[i-1].last)/2, one.cluster)
		}
		if i == len(runs)-1 || runs[i+1].first.Table() != table {
			r.begin(core.NewKey(table, core.MaxID)+1, none)
		}
	}
	r.starts = append(r.starts, endOfKeys)
}

// endOfKeys is above every key.
const endOfKeys = core.Key(1<<64 - 1)

// begin starts a range. It replaces one that would be empty.
func (r *ranges) begin(start core.Key, owner int32) {
	if last := len(r.starts) - 1; r.starts[last] == start {
		r.owners[last] = owner
	} else {
		r.starts, r.owners = append(r.starts, start), append(r.owners, owner)
	}
}

// picker sends each conflict-free transaction to its cluster, and the others to the queue
// after the clusters'.
func (r *ranges) picker(batch *core.Batch, clusters int) deal.Picker {
	return func(w core.Worker, first int, queueOf []int32) {
		accesses, searches := 0, 0
		for i := range queueOf {
			txn := batch.Txns[first+i]
			cluster, conflictFree, searched := r.clusterOf(txn)
			switch {
			case !conflictFree:
				cluster = int32(clusters)
			case cluster == none: // it reads only what nobody writes
				cluster = int32((first + i) % clusters)
			}
			queueOf[i] = cluster
			accesses, searches = accesses+len(txn), searches+searched
		}
		w.Work(accesses/4 + searches*bits.Len(uint(len(r.starts)))/2)
	}
}

// clusterOf returns the one cluster whose ranges a transaction touches, or none. It also
// returns how often it searched for a range.
func (r *ranges) clusterOf(txn []core.Access) (cluster int32, conflictFree bool, searches int) {
	var start, length core.Key // of the last range that the cluster was found to own
	cluster = none
	for _, a := range txn {
		if a.Key()-start < length {
			continue
		}
		searches++
		i, isStart := slices.BinarySearch(r.starts, a.Key())
		if !isStart {
			i--
		}
		switch owner := r.owners[i]; {
		case owner == none && !a.Writes():
		case owner == none || cluster != none && owner != cluster:
			return none, false, searches
		default:
			cluster, start, length = owner, r.starts[i], r.starts[i+1]-r.starts[i]
		}
	}
	return cluster, true, searches
}
