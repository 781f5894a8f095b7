package sim

import (
	"github.com/contend-db/contend/internal/account"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// This file has what a core does to use each kind of memory: a word, a row, and the rest.

// loadShare is the price of an atomic load, as a share of an atomic write's.
const loadShare = 0.25

// get gives the running worker a line of its step's subject.
//
// queue is that of the line, or nil for a step that has not let the others catch up. The queue may
// then have moves from this worker's future, so it neither joins the queue nor lengthens it.
func (s *Cores) get(c *core, l *copies, queue *float64, write bool) move {
	if s.holds(l, s.running, write) {
		return move{}
	}
	if s.movesFreely(c) {
		s.give(l, s.running, write)
		return move{}
	}
	return s.take(l, queue, s.running, write, c.clock)
}

// getLine is get for a line that has been approached.
func (s *Cores) getLine(c *core, l *line, write bool) move {
	if c.clock < l.contendedTo {
		return s.get(c, &l.copies, &l.freeAt, write)
	}
	return s.get(c, &l.copies, nil, write)
}

func (s *Cores) atomic(c *core, op step.Op, row uint32, address uintptr) {
	var l *line
	if row != 0 {
		l = &s.rows.at(row).head
	} else {
		l = s.lines.at(address &^ (raw.Line - 1))
	}
	if c.wait.turns > 0 && c.wait.look(l, op) {
		return
	}
	if !s.isAlone(c, l) {
		s.approach(c, l)
	}
	if s.ledger != nil {
		s.aboutWord(c, row, address)
	}
	price, write := s.model.Atomic, op != step.Load
	if write {
		l.writes++
	} else {
		price *= loadShare
	}
	if int(l.owner) != s.running+1 {
		mv := s.getLine(c, l, write)
		s.moved(c, mv.wait, mv.transfer)
	}
	if s.compute(c, account.Atomics, price); c.wait.turns > 0 {
		c.wait.saw(l, write)
	}
	if write && l.sleepers > 0 {
		s.wake(l, c.clock)
	}
}

// restLines counts the lines of a step's row after the first.
func restLines(event *step.Step) int { return (8*int(event.Header) + event.Size - 1) / raw.Line }

// touch is a read or a write of a row's own image.
func (s *Cores) touch(c *core, event *step.Step) {
	r, write := s.rows.at(event.Row), event.Flags.Has(step.Writes)
	// The others catch up here too, or a protocol that protects nothing would never meet them.
	if !s.isAlone(c, &r.head) {
		s.approach(c, &r.head)
	}
	if int(r.head.owner) == s.running+1 && r.rest.owner == r.head.owner {
		return
	}
	c.subject = subject{row: event.Row}
	// The start of the image is on the header's line. The other lines move meanwhile.
	head := s.getLine(c, &r.head, write)
	if lines := restLines(event); lines > 0 {
		head.transfer = max(head.transfer, s.get(c, &r.rest, nil, write).time(lines)-head.wait)
	}
	s.moved(c, head.wait, head.transfer)
}

// fetchRow is a look-up of a row, and usually its prefetch.
func (s *Cores) fetchRow(c *core, event *step.Step) {
	r := s.rows.reach(event.Row)
	if c.subject = (subject{row: event.Row}); s.ledger != nil {
		s.ledger.FoundRow(event.Row, event.Key)
	}
	cost, depth := s.fetch(r, event.Size, s.running, c.clock)
	if event.Flags.Has(step.Unindexed) { // the price of a miss includes one line of the hash index
		cost -= min(s.model.MissByte*raw.Line, s.model.Miss) * depth
	}
	if event.Flags.Has(step.Demand) {
		s.miss(c, cost+s.stall(depth)) // its lines move when they are used
		return
	}
	// A transaction's prefetches overlap, so it stalls only for the slowest.
	if depth > c.depth {
		cost, c.depth = cost+s.stall(depth-c.depth), depth
	}
	s.miss(c, cost)

	s.approach(c, &r.head)
	if c.clock >= r.head.contendedTo {
		r.head.freeAt = 0 // no queue
	}
	head := s.get(c, &r.head.copies, &r.head.freeAt, event.Flags.Has(step.Writes|step.OwnsHeader))
	rest := s.get(c, &r.rest, nil, event.Flags.Has(step.Writes))
	var transfer float64
	if head.dirty || rest.dirty && restLines(event) > 0 {
		transfer = s.prefetched(max(head.transfer, rest.transfer))
	}
	s.moved(c, head.wait, transfer)
}

// fetchWord is the prefetch of a word. Its move overlaps others, as that of a prefetched row does.
func (s *Cores) fetchWord(c *core, event *step.Step) {
	l, write := s.lines.at(event.Addr&^(raw.Line-1)), event.Flags.Has(step.Writes)
	if s.holds(&l.copies, s.running, write) {
		return
	}
	if s.approach(c, l); s.ledger != nil {
		s.aboutWord(c, 0, event.Addr)
	}
	mv := s.getLine(c, l, write)
	s.moved(c, mv.wait, s.prefetched(mv.transfer))
}

// prefetched is what is left of a transfer that overlaps others.
func (s *Cores) prefetched(transfer float64) float64 {
	return s.model.PrefetchedTransfer * transfer / max(s.model.Transfer, 1)
}

// useKept is a use of the protocol's own memory. It is priced as a row that is not prefetched,
// except that a core does not stall for a write.
func (s *Cores) useKept(c *core, event *step.Step) {
	r, write := s.kept.reach(event.Row), event.Flags.Has(step.Writes)
	if s.ledger != nil {
		c.subject = subject{entry: s.ledger.Memory(event.Row)}
	}
	cost, depth := s.fetch(r, event.Size, s.running, c.clock)
	if !write {
		cost += s.stall(depth)
	}
	s.miss(c, cost)
	s.moved(c, 0, s.get(c, &r.rest, nil, write).time(linesOf(event.Size)))
	s.compute(c, account.Copies, s.model.CopyByte*float64(event.Size))
}

func linesOf(bytes int) int { return (bytes + raw.Line - 1) / raw.Line }

// useIndex charges for the latch and a leaf of one tree of an ordered index. A hash index has
// no line that many keys share.
func (s *Cores) useIndex(c *core, event *step.Step, writes bool) {
	if !event.Flags.Has(step.Ordered) {
		return
	}
	if s.ledger != nil {
		c.subject = subject{entry: s.ledger.Part(account.Indexes)}
	}
	s.useShared(c, event.Key|1<<63, 2*raw.Line, writes)
}

// useGuarded charges for the plain memory behind a latch. It counts as the latch's.
func (s *Cores) useGuarded(c *core, event *step.Step) {
	if s.ledger != nil {
		s.aboutWord(c, event.Row, event.Addr)
		c.subject.unused = false
	}
	// The bytes go by a name that is near their word's address, and no address itself.
	s.useShared(c, uint64(event.Addr)|1<<62, event.Size, event.Flags.Has(step.Writes))
}

// useShared charges for bytes of a shared structure, which a name tells from all others.
func (s *Cores) useShared(c *core, name uint64, bytes int, writes bool) {
	l := s.lines.at(uintptr(name | 1)) // apart from any word's line
	s.moved(c, 0, s.get(c, &l.copies, nil, writes).time(linesOf(bytes)))
}
