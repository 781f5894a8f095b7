package runner

import (
	"context"
	"errors"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	_ "github.com/contend-db/contend/bench/ycsb"
	_ "github.com/contend-db/contend/cc/all"
	"github.com/contend-db/contend/internal/rig"
)

// smallSweep returns twelve jobs on two streams, for a host of four cores.
func smallSweep(t *testing.T, settings ...string) []*Job {
	t.Helper()
	before := runtime.GOMAXPROCS(4)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
	inputs := sweep.Inputs{}
	small := strings.Fields("simulate=true protocol=occ,waitdie,strife workers=2,6 theta=0.5,0.9 rows=500 ops=4 txns=200 affinity=partition memory-limit=8GB")
	for name, value := range rig.Options(append(small, settings...)...) {
		inputs.Set(name, value)
	}
	x, err := sweep.New(inputs)
	rig.Must(t, err)
	jobs, err := Jobs(x)
	rig.Must(t, err)
	return jobs
}

func withoutHostTimes(r *result.Result) *result.Result {
	r.Started, r.LoadSeconds = time.Time{}, 0
	return r
}

func runAll(t *testing.T, jobs []*Job) (results []*result.Result, notices []string) {
	t.Helper()
	r := Runner{Dir: t.TempDir(), Notify: func(notice string) { notices = append(notices, notice) }}
	defer r.Close()
	rig.Must(t, r.RunAll(t.Context(), jobs, func(*Job) {}, func(res *result.Result) error {
		results = append(results, withoutHostTimes(res))
		return nil
	}))
	return results, notices
}

func TestRunsSideBySideGiveTheResultsOfRunsInTurn(t *testing.T) {
	jobs := smallSweep(t)
	if width := sideBySide(jobs); width != 4 {
		t.Fatalf("%d run at once, want 4", width)
	}
	got, notices := runAll(t, jobs)
	if len(got) != len(jobs) || len(notices) != 1 {
		t.Fatalf("%d results of %d, and the notices %q", len(got), len(jobs), notices)
	}
	r := Runner{Dir: t.TempDir(), Notify: func(string) {}}
	defer r.Close()
	for i, j := range jobs {
		want, err := r.Run(t.Context(), j)
		rig.Must(t, err)
		if want.Commits != 200 || !reflect.DeepEqual(got[i], withoutHostTimes(want)) {
			t.Errorf("run %d:\n got %+v\nwant %+v", i, got[i], want)
		}
	}
}

func TestRunsTakeTurnsIfTheyAreRealOrProfiledOrLarge(t *testing.T) {
	for _, setting := range []string{"simulate=false", "profile=host", "rows=30M verify=true"} {
		if width := sideBySide(smallSweep(t, strings.Fields(setting)...)); width != 1 {
			t.Errorf("with %s, %d run at once", setting, width)
		}
	}
}

func TestRunsThatOutgrowTheirEstimateStartAgainAndAreSavedOnce(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells the process's memory")
	}
	jobs := smallSweep(t, "txns=1000")
	var want, saved []string
	for _, j := range jobs {
		j.config.MemoryLimit, j.spare = 1<<20, 1<<20-1000 // the process is far larger
		want = append(want, j.Header.ID)
	}
	r := Runner{Dir: t.TempDir(), Notify: func(string) {}}
	defer r.Close()
	starts := 0
	rig.Must(t, r.RunAll(t.Context(), jobs, func(*Job) { starts++ }, func(res *result.Result) error {
		saved = append(saved, res.ID)
		return nil
	}))
	if !reflect.DeepEqual(saved, want) || starts == len(jobs) {
		t.Errorf("after %d starts it saved %v, want %v", starts, saved, want)
	}
}

func TestASweepStopsWhenItIsCancelledOrCannotSave(t *testing.T) {
	full := errors.New("the disk is full")
	for _, want := range []error{full, context.Canceled} {
		ctx, cancel := context.WithCancel(t.Context())
		r := Runner{Dir: t.TempDir(), Notify: func(string) {}}
		err := r.RunAll(ctx, smallSweep(t), func(*Job) {
			if errors.Is(want, context.Canceled) {
				cancel()
			}
		}, func(*result.Result) error { return full })
		cancel()
		if !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
