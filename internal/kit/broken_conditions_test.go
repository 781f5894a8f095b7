package kit

import (
	"time"

	"github.com/contend-db/contend/core"
)

// The faults here show only under some option, clock, random number or cover, or just after a step.
const (
	pairOfOptions    fault = "pair-of-options"
	equalReadings    fault = "equal-readings"
	timeOutGoesOn    fault = "time-out-goes-on"
	countsOut        fault = "counts-out"
	narrowClock      fault = "narrow-clock"
	undoAfterRelease fault = "undo-after-release"
	rareBranch       fault = "rare-branch"
	ignoresCovers    fault = "ignores-covers"
	newAgeOnRetry    fault = "new-age-on-retry"
	narrowPosition   fault = "narrow-position"
)

var leasingOptions = []core.Option{
	{Name: "spin", Default: "on", Choices: []string{"on", "off"}},
	{Name: "turns", Kind: core.Int, Default: "3", Max: 5},
}

// leasing runs one transaction at a time, under a lock whose word says when it was taken and by whom.
type leasing struct {
	core.InPlace
	fault
	worker   core.Worker
	lock     core.Word
	skips    bool
	held     bool
	declared int
}

func setupLeasing(f fault, env core.Env) (core.Instance, error) {
	lock := env.Words(1).Named("the lease").At(0)
	skips := f == pairOfOptions && env.Options().Text("spin") == "off" && env.Options().Int("turns") == 0
	return core.Instance{Declared: true, New: func(w core.Worker) core.Protocol {
		return &leasing{fault: f, worker: w, lock: lock, skips: skips}
	}}, nil
}

func (p *leasing) Begin(txn *core.Txn) error {
	if p.declared = len(txn.Accesses); p.fault == ignoresCovers {
		return nil // it waits for the first access to a declared row
	}
	return p.take()
}

func (p *leasing) take() error {
	began := p.worker.Now()
	own := uint64(began)<<core.WorkerBits | uint64(p.worker.ID()+1)
	if p.fault == equalReadings {
		own = uint64(began) + 1
	}
	for turns := 0; !p.held; turns++ {
		p.lock.CompareAndSwap(0, own)
		waited := p.worker.Now() - began
		switch {
		case p.lock.Load() == own:
			p.held = true
		case p.skips, p.fault == countsOut && turns == 256, p.fault == timeOutGoesOn && waited > time.Minute, p.fault == rareBranch && p.worker.Rand()%1_000_000 == 0:
			return nil
		case p.fault == narrowClock && uint64(p.worker.Now())%(1<<36) < uint64(began)%(1<<36):
			return nil
		default:
			p.worker.Pause(core.Wait{For: "the lease"})
		}
	}
	return nil
}

func (p *leasing) Read(row core.Row) ([]byte, error) {
	if p.fault == ignoresCovers && row.Slot() < p.declared {
		_ = p.take() // it cannot fail
	}
	return p.InPlace.Read(row)
}

func (p *leasing) Write(row core.Row) ([]byte, error) {
	_, _ = p.Read(row) // as above
	return p.InPlace.Write(row)
}

func (p *leasing) release() {
	if p.held {
		p.held = false
		p.lock.Store(0)
	}
}

func (p *leasing) Commit() error {
	defer p.release()
	return p.InPlace.Commit()
}

func (p *leasing) Abort() {
	if p.fault == undoAfterRelease {
		p.release()
	}
	p.InPlace.Abort()
	p.release()
}

// aging runs one transaction at a time. Each announces its age and then looks at the others'. It
// waits for those that are younger, and dies at one that is older.
type aging struct {
	core.InPlace
	fault
	worker core.Worker
	ages   core.Words
}

func setupAging(f fault, env core.Env) (core.Instance, error) {
	ages := env.Words(env.Workers())
	return core.Instance{New: func(w core.Worker) core.Protocol { return &aging{fault: f, worker: w, ages: ages} }}, nil
}

func (p *aging) Begin(txn *core.Txn) error {
	age := txn.Timestamp
	if p.fault == newAgeOnRetry {
		age = max(age, uint64(p.worker.Now())<<core.WorkerBits|uint64(p.worker.ID()))
	}
	for other := range p.ages.Len() { // it looks first too, or its announcements could keep the oldest waiting
		if theirs := p.ages.At(other).Load(); theirs != 0 && theirs < age {
			return core.ErrDied
		}
	}
	p.ages.At(p.worker.ID()).Store(age)
	for other := 0; other < p.ages.Len(); {
		switch theirs := p.ages.At(other).Load(); {
		case theirs == 0 || theirs == age:
			other++
		case theirs < age:
			return core.ErrDied
		default:
			p.worker.Pause(core.Wait{For: "a younger transaction"})
		}
	}
	return nil
}

func (p *aging) Commit() error {
	defer p.ages.At(p.worker.ID()).Store(0)
	return p.InPlace.Commit()
}

func (p *aging) Abort() {
	defer p.ages.At(p.worker.ID()).Store(0)
	p.InPlace.Abort()
}
