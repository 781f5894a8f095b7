package validation

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/contend-db/contend/internal/sim"
)

// A pace makes one simulated thread as fast as the measured one. A slower system gets a delay at
// each access. A faster one gets a share off the prices of computing. Only one of the two is set.
type pace struct {
	delay    time.Duration
	discount float64
}

// mostDiscount leaves computing a tenth of its price.
const mostDiscount = 0.9

func (p pace) apply(model *sim.Model) *sim.Model { return model.ScaleComputing(1 - p.discount) }

// fit finds the pace of a series. A transaction's time is linear in either part of it, so two
// runs give that part, and a third checks it.
func (m *simulator) fit(ctx context.Context, s *series) error {
	timeAt := func(p pace) (nanoseconds float64, err error) {
		s.pace = p
		s.simulatedOne, err = m.run(ctx, s, 1)
		return 1e9 / s.simulatedOne.throughput, err
	}
	want := 1e9 / s.measuredOne.throughput
	ours, err := timeAt(pace{})
	if err != nil || !s.fitted {
		return err
	}
	trial := pace{delay: time.Microsecond}
	if ours > want {
		trial = pace{discount: mostDiscount}
	}
	tried, err := timeAt(trial)
	if err != nil {
		return err
	}
	share := (want - ours) / (tried - ours)
	switch {
	case trial.discount > 0 && share > 1:
		s.note("one simulated thread is slower than the measured one even with computing at a tenth of its price")
		return nil
	case !(share >= 0 && share*float64(trial.delay) <= float64(time.Second)):
		return errors.New("no --op-delay up to 1s gives the measured throughput")
	}
	_, err = timeAt(pace{time.Duration(math.Round(share * float64(trial.delay))), share * trial.discount})
	return err
}
