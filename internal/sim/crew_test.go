package sim

import (
	"math/rand/v2"
	"runtime"
	"testing"
)

func TestWorkersRunOnlyInTheirTurnsAndAllEnd(t *testing.T) {
	rng, before := rand.New(rand.NewPCG(1, 1)), runtime.NumGoroutine()
	for workers := 1; workers < 40; workers++ {
		var c crew
		chosen, finished := 0, 0
		pick := func() int {
			chosen = c.live[rng.IntN(len(c.live))]
			return chosen
		}
		c.run(workers, func(id int) {
			for range rng.IntN(20) {
				if c.handOver(pick()); chosen != id || c.running != id {
					t.Errorf("worker %d runs in the turn of %d", id, chosen)
				}
			}
			finished++
		}, pick)
		if left := runtime.NumGoroutine() - before; finished != workers || left > 0 {
			t.Errorf("of %d workers %d have finished, and %d goroutines are left", workers, finished, left)
		}
	}
}

func TestAWorkersPanicReachesTheCallerOnceAllHaveEnded(t *testing.T) {
	var c crew
	finished := 0
	defer func() {
		if value := recover(); value != "broken" || finished != 2 {
			t.Errorf("the caller got %v, after %d workers had finished", value, finished)
		}
	}()
	c.run(3, func(id int) {
		if id == 1 {
			panic("broken")
		}
		finished++
	}, func() int { return c.live[0] })
}
