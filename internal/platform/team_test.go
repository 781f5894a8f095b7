package platform

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/sim"
)

// inBothWorlds runs a test on real threads and on virtual cores. It is the same test, since no
// caller can tell them apart.
func inBothWorlds(t *testing.T, config Config, test func(*testing.T, *Team, []Worker)) {
	t.Helper()
	for _, name := range []string{"threads", "virtual"} {
		t.Run(name, func(t *testing.T) {
			config := config
			if name == "virtual" {
				config.Scheduler = sim.NewCores(sim.RoundModel())
			}
			team, workers := New(config), make([]Worker, config.Workers)
			team.Place()
			for i := range workers {
				team.Join(&workers[i], func() { workers[i].Stopwatch.Reset(team.Clock) })
			}
			test(t, team, workers)
		})
	}
}

func TestEachWorkerDoesATaskOnceAndTheLeaderGetsTheSum(t *testing.T) {
	inBothWorlds(t, Config{Workers: 9}, func(t *testing.T, team *Team, workers []Worker) {
		sum, calls := team.NewSum(), make([]int64, len(workers))
		var totals [3]int64
		err := team.Lead(t.Context(), func() {
			task := func(id int) {
				calls[id]++
				workers[id].Report(sum, calls[id]*int64(id))
			}
			team.Parallel("first", "", task)
			totals[0] = team.Total(sum)
			team.Chore("second", task)
			totals[1] = team.Total(sum)
			team.Clear(sum)
			totals[2] = team.Total(sum)
		})
		if want := [3]int64{36, 72, 0}; err != nil || totals != want {
			t.Errorf("the totals are %v with error %v, want %v", totals, err, want)
		}
	})
}

func TestNoWaitForATimeEndsEarly(t *testing.T) {
	const length = 300 * time.Microsecond
	inBothWorlds(t, Config{Workers: 3}, func(t *testing.T, team *Team, workers []Worker) {
		took := make([]int64, len(workers))
		err := team.Lead(t.Context(), func() {
			team.Parallel("wait", "", func(id int) {
				w, began := &workers[id], team.Clock.Now()
				[]func(){
					func() { w.BackOff(began, began+int64(length), 1, core.ErrConflict) },
					func() { w.Delay(length, 0) },
					func() { w.IdleUntil(began + int64(length)) },
				}[id]()
				took[id] = team.Clock.Now() - began
			})
		})
		if err != nil || min(took[0], took[1], took[2]) < int64(length) {
			t.Errorf("waits of %v took %v ns, with error %v", length, took, err)
		}
	})
}

func TestAHaltTakesEveryWorkerOutOfItsWait(t *testing.T) {
	broken := errors.New("the disk is full")
	for want, fault := range map[string]func(*Team, context.CancelFunc){
		"the disk is full": func(team *Team, _ context.CancelFunc) { team.Must(broken) },
		"out of range":     func(*Team, context.CancelFunc) { panic("out of range") },
		"context canceled": func(_ *Team, cancel context.CancelFunc) { cancel() },
		"worker 1 waits for a lock, behind worker 0": func(*Team, context.CancelFunc) {},
	} {
		watchdog := time.Duration(0)
		if strings.HasPrefix(want, "worker") {
			watchdog = 100 * time.Millisecond
		}
		inBothWorlds(t, Config{Workers: 2, Watchdog: watchdog}, func(t *testing.T, team *Team, workers []Worker) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			wentOn := false
			err := team.Lead(ctx, func() {
				team.Parallel("wait", "", func(id int) {
					if id == 0 {
						fault(team, cancel)
					}
					for {
						workers[id].Pause(core.Wait{For: "a lock", Workers: []int{1 - id}})
					}
				})
				wentOn = true
			})
			if err == nil || !strings.Contains(err.Error(), want) || wentOn || team.Abandoned() {
				t.Errorf("got error %v, want %q; the leader went on: %v; a worker never came back: %v", err, want, wentOn, team.Abandoned())
			}
		})
	}
}
