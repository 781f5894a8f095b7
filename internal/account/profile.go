package account

import "math/rand/v2"

// A profile samples each worker by its own clock. The intervals are random, so that they cannot
// keep step with a loop, and a sample stands for the interval that it ends. A charge that is
// longer than an interval is taken whole, as one sample.
//
// Taking a stack costs the host about as much as ten steps. So the intervals start short, which
// gives a brief run enough samples, and they double now and then, which bounds the cost of a long one.
type profile struct {
	period    float64 // the mean interval, in nanoseconds
	intervals []interval
	random    *rand.Rand
	taken     int // since the period last doubled

	samples []*Sample
	byKey   map[sampleKey]*Sample
}

type interval struct{ length, left float64 }

const (
	firstPeriod  = 50
	doublesAfter = 8000 // samples, and 20 more for each worker
)

// A Sample is the time that a worker spent at one stack, for one cause.
type Sample struct {
	Stack        *Stack
	Worker       int
	Cause        Cause
	Phase, Stage string
	// About is what was moved or waited for, or else nil. One row stands for all those of its table.
	About       *Entry
	Count       int64
	Nanoseconds float64

	round [stretches]float64
}

type sampleKey struct {
	stack        *Stack
	worker       int
	cause        Cause
	phase, stage string
	shared       *Entry
	table        int // plus one
}

// Samples returns the profile.
func (l *Ledger) Samples() []*Sample { return l.samples }

func (p *profile) startSampling(workers int) {
	*p = profile{period: firstPeriod, intervals: make([]interval, workers), random: rand.New(rand.NewPCG(1, 1)), byKey: map[sampleKey]*Sample{}}
	for worker := range p.intervals {
		p.intervals[worker].length = p.draw()
		p.intervals[worker].left = p.intervals[worker].length
	}
}

func (p *profile) draw() float64 { return p.period * (0.5 + p.random.Float64()) }

// sample follows a charge, of which some share came before the tail.
func (l *Ledger) sample(worker int, cause Cause, e *Entry, nanoseconds, earlyShare float64) {
	p, standsFor := &l.profile, nanoseconds
	if next := &p.intervals[worker]; nanoseconds < p.period {
		if next.left -= nanoseconds; next.left > 0 {
			return
		}
		for standsFor = 0; next.left <= 0; next.left += next.length {
			standsFor, next.length = standsFor+next.length, p.draw()
		}
	}
	if p.taken++; p.taken > doublesAfter+20*len(p.intervals) {
		p.taken, p.period = 0, 2*p.period
	}
	s := l.sampleOf(worker, cause, e)
	if s.Count++; l.inRound {
		s.round[steady] += standsFor * earlyShare
		s.round[late] += standsFor * (1 - earlyShare)
	} else {
		s.Nanoseconds += standsFor
	}
}

func (l *Ledger) sampleOf(worker int, cause Cause, e *Entry) *Sample {
	key := sampleKey{stack: barrier, worker: worker, cause: cause, phase: l.config.Run.Phase, stage: l.config.Run.Stage}
	if e != l.parts[Barriers] { // an idle worker is not the running one
		key.stack = l.stacks.current()
	}
	var about *Entry
	switch e.Kind {
	case Row:
		about, key.table = e, e.Key.Table()+1
	case Shared:
		about, key.shared = e, e
	}
	s := l.profile.byKey[key]
	if s == nil {
		s = &Sample{Stack: key.stack, Worker: worker, Cause: cause, Phase: key.phase, Stage: key.stage, About: about}
		l.profile.byKey[key], l.samples = s, append(l.samples, s)
	}
	return s
}
