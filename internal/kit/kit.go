// Package kit is the conformance kit. It runs a protocol in the real runtime, under schedules
// that it chooses, and judges every history by the isolation that the protocol claims.
//
// Its checks are of two kinds. Those of a [Group] sample: they draw transactions and schedules
// from a seed, and run again under other settings of the protocol's options. An [Exploration]
// tries every schedule of one short script. A failure is shrunk to a small trial,
// and narrated step by step.
//
// cctest and "contend check" are its two fronts. docs/correctness.md says what a pass proves.
package kit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/contend-db/contend/internal/history"
)

// Config says how much to check.
type Config struct {
	Subject
	Seed uint64
	// Only, if set, names the one check, group or depth to run. A search then runs to its end,
	// or until the deadline.
	Only string
	// Short runs a tenth of the schedules.
	Short bool
	// Deadline, if set, is when to stop. The default checks run whole in any case.
	Deadline time.Time
	// Threads is how many checks may run side by side. Zero is one.
	Threads int
	// NoStory leaves a failure as it was found, and does not tell its steps.
	NoStory bool
	// Progress, if set, is told of each check that starts, one call at a time. done counts those
	// before it, and planned is how many there are until the default run ends.
	Progress func(check string, done, planned int)
}

type kit struct {
	Config
	variants []*variant
	report   *Report
	// These count checks, for Progress.
	done, planned int
}

// The kit makes thousands of tiny engines. A larger heap, which is never touched, has them
// collected less often. It is made once, since the runtime would have to clear a second.
var ballast = sync.OnceValue(func() []byte { return make([]byte, 48<<20) })

// Run checks a protocol. The error of one that fails is a *Failure. The report says what ran
// in either case.
func Run(ctx context.Context, config Config) (*Report, error) {
	k := &kit{Config: config, report: &Report{Trials: map[string]int{}, Seen: map[history.Kind]string{}}}
	ballast()
	var err error
	if k.variants, err = k.Subject.variants(k.Seed, k.Short); err != nil {
		return nil, err
	}
	if !k.variants[0].plansBatches { // a plan decides who runs what, and takes too many steps itself
		k.report.Explorations = explorations(k.Protocol.Isolation)
	}
	if k.Only != "" {
		err = k.runOnly(ctx)
	} else if err = k.runDefault(ctx); err == nil {
		err = k.runLonger(ctx, k.report.Explorations, Groups())
	}
	if f, ok := errors.AsType[*Failure](err); ok && !k.NoStory {
		k.tellProgress("shrinking " + f.Check)
		f.explain()
	}
	return k.report, err
}

// defaultSchedules is how many a default run gives each search, by its depth and transactions.
func defaultSchedules(x *Exploration) int {
	if x.Txns > 2 {
		return 0
	}
	return map[string]int{"calls": 3000, "steps": 200, "retries": 0}[x.Depth]
}

// runDefault runs the scripts first, and the checks on real threads last. What the others find can be replayed.
func (k *kit) runDefault(ctx context.Context) error {
	groups, first := Groups(), k.variants[0]
	scripts, sampled, threads := groups[0], groups[:len(groups)-1], groups[len(groups)-1]
	searches := k.searchTasks(k.report.Explorations, func(x *Exploration) int { return first.scale(defaultSchedules(x)) })
	return k.runStages(ctx,
		defaultTasks(k.variants[:1], scripts),
		slices.Concat(defaultTasks(k.variants[:1], sampled[1:]...), defaultTasks(k.variants[1:], sampled...), searches),
		defaultTasks(k.variants, threads))
}

// defaultTasks lists those of a default run. A group that has many gives each variant different ones.
func defaultTasks(variants []*variant, groups ...Group) (tasks []task) {
	const fewChecks = 10
	for _, g := range groups {
		for _, v := range variants {
			from, n := 0, g.Checks
			switch {
			case v.number > 0 && g.Name == threadsGroup: // each gets one number of threads
				from, n = (v.number-1)%g.Checks, 1
			case v.number > 0 && g.endless && g.Checks < fewChecks: // they are slow, so the variants take turns at them
				from = v.number * g.Checks / v.divisor
				n = (v.number+1)*g.Checks/v.divisor - from
			case g.endless:
				n = v.scale(n)
				from = v.number * n
			}
			tasks = append(tasks, g.tasks(v, from, from+n)...)
		}
	}
	return tasks
}

// runLonger goes on until the deadline. It takes turns between searches and further samples.
func (k *kit) runLonger(ctx context.Context, searches []*Exploration, groups []Group) error {
	const slice, samplesShare = 1000, 8
	for turn := 0; time.Now().Before(k.Deadline); turn++ {
		tasks := k.searchTasks(cheapestUnfinished(searches), func(*Exploration) int { return slice })
		v := k.variants[0]
		if others := k.variants[1:]; turn%2 == 1 && len(others) > 0 {
			v = others[turn/2%len(others)]
		}
		for _, g := range groups {
			// A default run has used no check past the first so many.
			if used := g.Checks * len(k.variants); g.endless {
				tasks = append(tasks, g.tasks(v, used+turn*g.Checks/samplesShare, used+(turn+1)*g.Checks/samplesShare)...)
			}
		}
		if len(tasks) == 0 && len(groups) == 0 {
			return nil
		}
		inTime, cancel := context.WithDeadline(ctx, k.Deadline)
		err := k.runTasks(inTime, tasks)
		cancel()
		if err != nil && (ctx.Err() != nil || !errors.Is(err, context.DeadlineExceeded)) {
			return err
		}
	}
	return nil
}

// cheapestUnfinished returns the searches to go on with. Those of more transactions in full detail
// may never end, so they wait for the others.
func cheapestUnfinished(all []*Exploration) []*Exploration {
	left := slices.DeleteFunc(slices.Clone(all), (*Exploration).finished)
	for _, wanted := range []func(*Exploration) bool{
		func(x *Exploration) bool { return x.Depth == "calls" || x.Depth == "steps" && x.Txns == 2 },
		func(x *Exploration) bool { return x.Depth == "steps" && x.Txns == 3 || x.Txns == 2 },
	} {
		if some := slices.DeleteFunc(slices.Clone(left), func(x *Exploration) bool { return !wanted(x) }); len(some) > 0 {
			return some
		}
	}
	return left
}

func (k *kit) runOnly(ctx context.Context) error {
	searches := slices.DeleteFunc(slices.Clone(k.report.Explorations), func(x *Exploration) bool { return x.Name() != k.Only && x.Depth != k.Only })
	if len(searches) > 0 && k.Deadline.IsZero() {
		return k.runStages(ctx, k.searchTasks(searches, func(*Exploration) int { return math.MaxInt }))
	} else if len(searches) > 0 {
		return k.runLonger(ctx, searches, nil)
	}
	if strings.HasPrefix(k.Only, starvationGroup) && !k.Protocol.StarvationFree {
		return fmt.Errorf("%s does not claim that no transaction starves, so there is nothing to check", k.Protocol.Name)
	}
	if k.Only == optionsGroup && len(k.variants) > 1 {
		groups := Groups()
		return k.runStages(ctx, defaultTasks(k.variants[1:], groups[:len(groups)-1]...), defaultTasks(k.variants[1:], groups[len(groups)-1]))
	}
	for _, g := range Groups() {
		if g.Name == k.Only {
			if err := k.runStages(ctx, defaultTasks(k.variants, g)); err != nil || !g.endless {
				return err
			}
			return k.runLonger(ctx, nil, []Group{g})
		}
		for _, v := range k.variants {
			name, its := strings.CutPrefix(k.Only, v.prefix())
			if number, found := g.find(name); its && found {
				return k.runStages(ctx, g.tasks(v, number, number+1))
			}
		}
	}
	return fmt.Errorf("the kit has no check named %q for %s", k.Only, k.Protocol.Name)
}

// find returns the number of the group's check that has a name.
func (g Group) find(name string) (int, bool) {
	if text, ok := strings.CutPrefix(name, g.Name+"-"); ok && g.endless {
		number, err := strconv.ParseUint(text, 10, 31)
		return int(number), err == nil
	}
	for i := range g.Checks {
		if g.checkName(i) == name {
			return i, true
		}
	}
	return 0, false
}
