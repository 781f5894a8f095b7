package sim

// A simulated run is short: 100,000 transactions on 64 cores may last 2 ms. When the
// transactions run out, a few workers may still be backing off for as long again, while the
// rest stand idle. A real run of a second would hide that tail, so a simulated one leaves it
// out. It takes the throughput up to the moment when the first worker found no more work, and
// times the remaining transactions at that rate.

// A firstOut is the moment at which the first worker left a round.
type firstOut struct {
	noted        bool
	at, outcomes int64
}

func (s *Cores) noteFinish() {
	if !s.firstOut.noted {
		s.firstOut = firstOut{true, s.Now(), s.outcomes}
		if s.ledger != nil {
			s.ledger.BeginTail(s.core.clock)
		}
	}
}

// Tail runs a round, and returns how much longer it took than it would have at its steady rate.
func (s *Cores) Tail(round func()) (tail int64) {
	began, before := s.Now(), s.outcomes
	if s.firstOut = (firstOut{}); s.ledger != nil {
		s.ledger.BeginRound(s.cores[0].clock)
	}
	round()
	timesSteady, timesLate := 1.0, 1.0
	// A round that is mostly tail has no steady state to go by.
	if all, steady := s.outcomes-before, s.firstOut.outcomes-before; 2*steady > all {
		atSteadyRate := float64(s.firstOut.at-began) * float64(all) / float64(steady)
		if tail = max(s.Now()-began-int64(atSteadyRate), 0); tail > 0 {
			timesSteady, timesLate = float64(all)/float64(steady), 0
		}
	}
	if s.ledger != nil {
		s.ledger.EndRound(s.cores[0].clock, timesSteady, timesLate)
	}
	return tail
}
