package bohm

import (
	"slices"

	"github.com/contend-db/contend/core"
)

// An execution is one worker's progress through a batch.
//
// Of n workers, the i-th answers for transactions i, i+n, i+2n and so on. Any worker may run one,
// once all the versions that it needs are there. If a version's transaction has not begun, the worker
// takes that one up first, and so on down. If another worker is running it, the worker parks its own
// transaction and goes on with the next.
type execution struct {
	begun  uint64 // the number of the batch
	next   int    // the first of its own that it has not looked at
	wanted []want // each needs the one after it, and the first is its own
	parked []park // oldest first
}

// A want is a transaction, and how many of the things that it needs are known to be there.
type want struct{ txn, checked int }

// A park is one of the worker's own transactions, and the running one that it needs.
type park struct{ txn, blocker int }

// mostParked bounds how far a worker gets ahead of the others, and so the length of wanted.
const mostParked = 8

// A state word has the batch's number above one of these. That of an earlier batch means unprocessed.
const (
	unprocessed = iota
	executing
	complete
	stateBits = 2
)

func (b *batch) state(txn int) (word, state uint64) {
	if word = b.states.At(txn).Load(); word>>stateBits != b.number {
		return word, unprocessed
	}
	return word, word & (1<<stateBits - 1)
}

func (b *batch) setState(txn int, state uint64) { b.states.At(txn).Store(b.number<<stateBits | state) }

// Next implements core.Dispatcher.
func (p *protocol) Next() (position int, more bool) {
	if p.begun != p.number {
		p.begun, p.next = p.number, p.worker.ID()
	}
	if p.worker.ID() >= p.size {
		return 0, false
	}
	for len(p.wanted) > 0 || p.wantOwn() {
		top := &p.wanted[len(p.wanted)-1]
		txn := top.txn
		word, state := p.state(txn)
		if state == unprocessed {
			if needed, lacks := p.firstLacking(top); lacks {
				p.wanted = append(p.wanted, want{txn: needed})
				continue
			}
			if !p.states.At(txn).CompareAndSwap(word, p.number<<stateBits|executing) {
				continue
			}
			if p.wanted = p.wanted[:len(p.wanted)-1]; len(p.wanted) > 0 {
				*p.takenUp++
			}
			return txn, true
		}
		// Another worker has it.
		if p.wanted = p.wanted[:len(p.wanted)-1]; state == executing && len(p.wanted) > 0 {
			p.parked, p.wanted = append(p.parked, park{p.wanted[0].txn, txn}), p.wanted[:0]
			*p.parks++
		}
	}
	p.awaitOthers()
	p.installFinals()
	return 0, false
}

// firstLacking returns a transaction that has yet to fill in a version which the wanted one needs, or
// that its fence waits for.
func (p *protocol) firstLacking(t *want) (txn int, lacks bool) {
	accesses := p.accessesOf(t.txn)
	if t.checked == 0 {
		p.worker.Work(1 + len(accesses)/4)
		core.Exchange(p.worker, core.CacheLine+12*len(accesses))
	}
	for ; t.checked < len(accesses); t.checked++ {
		if writer := int(accesses[t.checked].writer); writer != none {
			if _, state := p.state(writer); state != complete {
				return writer, true
			}
		}
	}
	if p.fences != nil {
		for after := p.fences[t.txn].After; t.checked < len(accesses)+len(after); t.checked++ {
			earlier := int(after[t.checked-len(accesses)])
			if _, state := p.state(earlier); state != complete {
				return earlier, true
			}
		}
	}
	return 0, false
}

// wantOwn turns to one of the worker's own transactions: a parked one that can go on, or else the
// next. It waits if it has to, and reports false if none is left.
func (p *protocol) wantOwn() bool {
	for len(p.parked) > 0 || p.next < p.size {
		for i, k := range p.parked {
			if _, state := p.state(k.blocker); state == complete {
				p.wanted, p.parked = append(p.wanted, want{txn: k.txn}), slices.Delete(p.parked, i, i+1)
				return true
			}
		}
		if len(p.parked) < mostParked && p.next < p.size {
			p.wanted, p.next = append(p.wanted, want{txn: p.next}), p.next+len(p.shares)
			return true
		}
		p.worker.Pause(core.Wait{For: "a version that another worker is making", Unbounded: true})
	}
	return false
}

// awaitOthers returns once every transaction has ended. A worker that gets here runs none, and has
// seen each of its own begin.
func (p *protocol) awaitOthers() {
	p.finished.Add(1)
	for int(p.finished.Load()) < min(len(p.shares), p.size) {
		p.worker.Pause(core.Wait{For: "the end of the batch", Unbounded: true})
	}
}
