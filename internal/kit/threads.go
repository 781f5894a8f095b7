package kit

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const stressTxns = 20_000

var stressWorkers = []int{2, 4, 16}

// stress runs on real threads. Half of its transactions are on one hot row.
func (c *check) stress(number int) error {
	txns := c.scale(stressTxns)
	t := trial{workers: stressWorkers[number], batch: 100, seed: c.rng.Uint64()}
	for len(t.programs) < txns/2 {
		t.programs = append(t.programs, randomTrial(c.rng, 200, t.workers).programs...)
	}
	for len(t.programs) < txns {
		t.programs = append(t.programs, program{{verb: 'r'}, {verb: 'a'}}[c.rng.IntN(2):])
	}
	if t.workers == 4 {
		t.cover(c.rng)
	}
	r := c.run(t, nil)
	if c.count(r); c.setting == nil {
		c.cores = freeCores()
	}
	if r.err != nil {
		return &Failure{Check: c.name, variant: *c.variant, cause: r.err}
	}
	return nil
}

// hostCores is how many threads a check can run at once.
func hostCores() int {
	return min(runtime.GOMAXPROCS(0), runtime.NumCPU(), stressWorkers[len(stressWorkers)-1])
}

// freeCores measures how many of those the host lets this process have. A thread for each watches
// the clock, and a gap between two of its readings is time for which it had no core.
func freeCores() float64 {
	const length, gap = 15 * time.Millisecond, 100 * time.Microsecond
	var running atomic.Int64
	var threads sync.WaitGroup
	began := time.Now()
	for range hostCores() {
		threads.Go(func() {
			var ran time.Duration
			for last := time.Since(began); last < length; {
				now := time.Since(began)
				if now-last < gap {
					ran += now - last
				}
				last = now
			}
			running.Add(int64(ran))
		})
	}
	threads.Wait()
	return float64(running.Load()) / float64(length)
}
