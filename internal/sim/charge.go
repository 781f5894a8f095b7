package sim

import (
	"github.com/contend-db/contend/internal/account"
	"github.com/contend-db/contend/internal/step"
)

// Every price reaches a clock through this file. With no ledger it is only added. With one, the
// same additions are made in the same order, so the ledger changes no figure unless it waives a cost.

// A subject is the memory that a core's current step is about. It is kept for the ledger.
type subject struct {
	row    uint32         // its number, if it is a row
	entry  *account.Entry // otherwise
	unused bool           // no other worker has used the word since this one did
}

// KeepLedger has the cores account for their time. It must come before the engine is opened.
func (s *Cores) KeepLedger(ledger *account.Ledger) { s.ledger = ledger }

// Account runs the window that the ledger is of.
func (s *Cores) Account(window func()) {
	if s.ledger != nil {
		s.ledger.Begin(s.cores[0].clock)
		defer func() { s.ledger.End(s.cores[0].clock) }()
	}
	window()
}

// NameWords implements step.Namer.
func (s *Cores) NameWords(address uintptr, name string) {
	if s.ledger != nil {
		s.ledger.NameWords(address, name)
	}
}

// compute charges the running core for work. It is short enough to be inlined.
func (s *Cores) compute(c *core, part account.PartID, nanoseconds float64) {
	if s.ledger != nil {
		nanoseconds = s.computed(part, nanoseconds)
	}
	c.clock += nanoseconds * c.slowdown
}

// computed accounts for work, and returns how much of it is to be paid.
func (s *Cores) computed(part account.PartID, nanoseconds float64) float64 {
	e := s.ledger.Part(part)
	if s.ledger.Waives(account.Computing, e) {
		return 0
	}
	s.ledger.Charge(s.running, account.Computing, e, nanoseconds*s.core.slowdown)
	return nanoseconds
}

// spend charges it for time that a busy hyper-thread does not lengthen.
func (s *Cores) spend(c *core, cause account.Cause, part account.PartID, nanoseconds float64) {
	if s.ledger == nil {
		c.clock += nanoseconds
	} else {
		s.charge(c, cause, s.ledger.Part(part), nanoseconds)
	}
}

func (s *Cores) charge(c *core, cause account.Cause, e *account.Entry, nanoseconds float64) {
	if !s.ledger.Waives(cause, e) {
		s.ledger.Charge(s.running, cause, e, nanoseconds)
		c.clock += nanoseconds
	}
}

// work charges for work that a protocol has reported.
func (s *Cores) work(c *core, nanoseconds float64) {
	if s.ledger == nil {
		c.clock += nanoseconds * c.slowdown
	} else {
		s.charge(c, account.Computing, s.ledger.Site(), nanoseconds*c.slowdown)
	}
}

// miss charges for fetching the step's subject.
func (s *Cores) miss(c *core, nanoseconds float64) {
	if s.ledger == nil || c.subject.entry == nil {
		s.spend(c, account.Miss, account.Fetches, nanoseconds)
	} else {
		s.charge(c, account.Miss, c.subject.entry, nanoseconds)
	}
}

// moved charges for moving the step's subject, after a wait in its queue.
func (s *Cores) moved(c *core, queued, transfer float64) {
	if s.ledger != nil && queued+transfer > 0 {
		s.ledger.ChargeMove(s.running, s.entryOf(c), queued, transfer, c.subject.unused)
	}
	c.clock += queued + transfer
}

// movesFreely reports whether the moves of the step's subject are waived.
func (s *Cores) movesFreely(c *core) bool {
	if s.ledger == nil {
		return false
	}
	if e := c.subject.entry; e != nil {
		return s.ledger.Waives(account.Transfer, e)
	}
	return s.ledger.Waives(account.Transfer, s.ledger.Part(account.Pauses)) // any entry that is never waived by name
}

func (s *Cores) entryOf(c *core) *account.Entry {
	switch {
	case c.subject.entry != nil:
		return c.subject.entry
	case c.subject.row != 0:
		return s.ledger.Row(c.subject.row)
	}
	return s.ledger.Part(account.Pauses)
}

// aboutWord sets the subject of an atomic operation, once it is the core's turn.
func (s *Cores) aboutWord(c *core, row uint32, address uintptr) {
	if c.subject = (subject{row: row}); row == 0 {
		c.subject.entry, c.subject.unused = s.ledger.UseWord(address, s.running)
	}
}

// slept accounts for a pause that began at a time.
func (s *Cores) slept(c *core, from float64) {
	if s.ledger != nil {
		s.ledger.ChargeWait(s.running, s.entryOf(c), c.clock-from)
	}
}

// sleep is one turn of a wait for a time. The others catch up before it is accounted for, since
// one of them may end the steady stretch of the round meanwhile.
func (s *Cores) sleep(c *core, why step.Flags, nanoseconds float64) {
	c.clock += nanoseconds
	s.limitLead(c)
	if s.ledger == nil {
		return
	}
	cause, part := account.BackOff, account.Retries
	if why.Has(step.Delaying) {
		cause, part = account.Computing, account.Delays
	} else if why.Has(step.Idling) {
		cause, part = account.Idle, account.Arrivals
	}
	s.ledger.Charge(s.running, cause, s.ledger.Part(part), nanoseconds)
}
