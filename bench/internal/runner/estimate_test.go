package runner

import (
	"testing"
	"time"

	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/internal/rig"
)

func oneJob(t *testing.T, settings ...string) *Job {
	t.Helper()
	inputs := sweep.Inputs{}
	for name, value := range rig.Options(append([]string{"protocol=occ", "repeat=1", "rows=1000", "workers=2"}, settings...)...) {
		inputs.Set(name, value)
	}
	x, err := sweep.New(inputs)
	rig.Must(t, err)
	jobs, err := Jobs(x)
	rig.Must(t, err)
	return jobs[0]
}

func TestTheEstimateCountsLoadingAndSimulating(t *testing.T) {
	seconds := func(settings ...string) float64 { return oneJob(t, settings...).Expected.Seconds() }
	rig.Near(t, "a tiny run", seconds("txns=10"), 0, 0.2)
	rig.Near(t, "loading", seconds("txns=10", "rows=5M"), 0.5, 2)
	rig.Near(t, "a delay at each access", seconds("txns=10k", "warmup=0", "workers=1", "op-delay=100us"), 20, 21)
	rig.Near(t, "100k transactions on 64 virtual cores", seconds("simulate=true", "workers=64"), 3, 10)
	rig.Near(t, "50 virtual milliseconds on 64 cores", seconds("simulate=true", "workers=64", "duration=50ms"), 60, 300)
	rig.Near(t, "a virtual hour that is idle", seconds("simulate=true", "workers=64", "duration=1h", "rate=1"), 0, 1)
}

func TestARunAtARateGeneratesOnlyWhatArrives(t *testing.T) {
	if got := oneJob(t, "simulate=true", "rate=1000", "duration=100ms").Stream().PoolSize(1); got != 120 {
		t.Errorf("the pool has %d transactions, want 100 and a warm-up of 20", got)
	}
}

func TestAForecastLearnsFromTheRunsThatAreDone(t *testing.T) {
	job := &Job{Expected: time.Second}
	f := NewForecast([]*Job{job, job, job, job})
	for i, want := range []time.Duration{30 * time.Second, 0, 0, 0} {
		if got := f.Done(job, time.Duration(i+1)*10*time.Second); got != want {
			t.Errorf("after run %d it says %v, want %v", i+1, got, want)
		}
	}
	if f := NewForecast([]*Job{job, job, job, job}); f.Total() != 4*time.Second || f.Done(job, 1500*time.Millisecond) != 0 {
		t.Error("a forecast that is about right was revised")
	}
}
