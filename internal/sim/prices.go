package sim

import (
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// This file says what each step and each note costs. Whatever it does not list is free.

// Step implements step.Scheduler.
func (s *Cores) Step(event step.Step) {
	c, m := &s.cores[s.running], s.model
	switch event.Op {
	case step.Load, step.Store, step.Swap, step.Add:
		s.atomic(c, s.word(event.Row, event.Addr), event.Op)
	case step.Pause:
		s.pause(c, event.Flags.Has(step.Unbounded))
	case step.BackOff:
		c.clock += max(float64(event.Size), 1)
		if c.aborted { // and not waiting for an arrival, or spending a delay
			c.clock += s.stumble(float64(event.Size))
		}
		c.aborted = false
		s.limitLead(c)
	case step.Begin:
		s.stray(c)
		c.compute(m.Transaction)
		c.depth, c.aborted = 0, false
		c.wait.end()
		s.limitLead(c)
	case step.Read, step.Write:
		c.compute(m.Access)
		c.wait.end()
	case step.Abort:
		c.aborted = true
	case step.Search:
		c.compute(m.OrderedLookup)
	case step.Done:
		s.fruitless, c.aborted = 0, false
		s.outcomes++
	}
}

// Note implements step.Scheduler.
func (s *Cores) Note(event step.Step) {
	c, m, size := &s.cores[s.running], s.model, float64(event.Size)
	switch event.Op {
	case step.Load:
		s.atomic(c, s.word(event.Row, event.Addr), event.Op)
	case step.Clock:
		c.wait.timed = true
	case step.Table:
		s.dataBytes += float64(event.Key) * (size + raw.Line) // with a header and an index entry
	case step.Expect:
		s.rows.hints.AddSpan(raw.Addr(s.rows.at(event.Row)), raw.SizeOf[row]()) // free, and lets the host overlap its own cache misses
	case step.Find:
		s.rows.hints.Issue()
		if event.Flags.Has(step.Ordered) {
			c.compute(m.OrderedLookup)
		}
		if event.Flags.Has(step.Created) {
			c.compute(m.Insert)
			s.useIndex(c, &event, true)
		}
		s.fetchRow(c, &event)
	case step.Fetch:
		s.fetchRow(c, &event)
	case step.Walk:
		s.useIndex(c, &event, false)
	case step.Remove:
		c.compute(m.Insert) // taking an entry out costs about what adding it did
		s.useIndex(c, &event, true)
	case step.Use:
		if event.Flags.Has(step.InPlace) {
			s.touch(c, s.rows.at(event.Row), event.Flags.Has(step.Writes))
		}
		c.compute(m.WorkByte * size)
	case step.Duplicate:
		s.touch(c, s.rows.at(event.Row), event.Flags.Has(step.Writes))
		c.compute(m.Copy + m.CopyByte*size)
	case step.Share:
		// The bytes go by a name that is near their word's address, and no address itself.
		s.useShared(c, uint64(event.Addr)|1<<62, event.Size, event.Flags.Has(step.Writes))
	case step.Exchange:
		c.clock += s.exchange(event.Size, s.running)
	case step.Planning:
		s.workReported = false
	case step.Work:
		s.workReported = true
		c.compute(m.PlanItem * size)
	case step.Planned:
		if !s.workReported { // a planner that reports nothing pays for one pass
			c.compute(m.PlanItem * size)
		}
	}
}

func (c *core) compute(nanoseconds float64) { c.clock += nanoseconds * c.slowdown }

// useIndex charges for the latch and a leaf of one tree of an ordered index. A hash index has
// no line that many keys share.
func (s *Cores) useIndex(c *core, event *step.Step, writes bool) {
	if event.Flags.Has(step.Ordered) {
		s.useShared(c, event.Key|1<<63, 2*raw.Line, writes)
	}
}

// useShared charges for bytes of a shared structure, which a name tells from all others.
func (s *Cores) useShared(c *core, name uint64, bytes int, writes bool) {
	l := s.lines.at(uintptr(name | 1)) // apart from any word's line
	c.clock += s.useAhead(c, &l.copies, (bytes+raw.Line-1)/raw.Line, writes)
}
