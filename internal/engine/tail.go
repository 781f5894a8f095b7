package engine

// A simulated run is short: 100,000 transactions on 64 cores may last 2 ms. When the
// transactions run out, a few workers may still be backing off for as long again, while the
// rest stand idle. A real run of a second would hide that tail, so a simulated one leaves it
// out. It takes the throughput up to the moment when the first worker found no more work, and
// times the remaining transactions at that rate.
//
// This is only for plain rounds of a closed loop in which any worker can take any transaction.
// Everywhere else, idle workers are part of the result.

// A firstOut is the moment at which the first worker left a round.
type firstOut struct {
	noted        bool
	at, outcomes int64
}

// noteFirstOut may read other workers' counts, since virtual cores take turns.
func (e *Engine) noteFirstOut() {
	if !e.firstOut.noted {
		e.firstOut = firstOut{true, e.clock.Now(), e.outcomes()}
	}
}

func (e *Engine) outcomes() (n int64) {
	for _, w := range e.workers {
		for i := range w.counts.Procedures {
			n += w.counts.Procedures[i].Ended()
		}
	}
	return n
}

// trimsTails reports whether the window's rounds have their tails left out.
func (l *leader) trimsTails() bool {
	e := l.e
	tied := e.config.Policy.Affinity && e.round.lanes.Len() > 1
	// The end of a finite stream, such as a trace, is real.
	return e.simulated && len(e.workers) > 1 && l.window.Duration == 0 && !e.timetable.OpenLoop() && !tied && e.schema.Length == 0
}

// runTrimmed is runPlainRound, and adds the round's tail to the leader's.
func (l *leader) runTrimmed(position, n, deadline int64) int64 {
	e := l.e
	began, before := e.clock.Now(), e.outcomes()
	e.firstOut = firstOut{}
	n = e.runPlainRound(position, n, deadline)
	// A round that is mostly tail has no steady state to go by.
	if steady := e.firstOut.outcomes - before; 2*steady > n {
		atSteadyRate := float64(e.firstOut.at-began) * float64(n) / float64(steady)
		l.tails += max(e.clock.Now()-began-int64(atSteadyRate), 0)
	}
	return n
}
