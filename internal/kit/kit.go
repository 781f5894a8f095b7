// Package kit is the conformance kit. It runs a protocol in the real runtime, under schedules
// that it chooses, and judges every history by the isolation that the protocol claims.
//
// Its checks are of two kinds. Those of a [Group] sample: they draw transactions and schedules
// from a seed. An [Exploration] tries every schedule of one short script. A failure is shrunk to
// a small trial, and narrated step by step.
//
// cctest and "contend check" are its two fronts. docs/correctness.md says what a pass proves.
package kit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/platform"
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
	Threads  int
	NoShrink bool
}

// A Report is what a run of the kit covered and found.
type Report struct {
	// Trials counts those of each group, by its name.
	Trials       map[string]int
	Explorations []*Exploration
	// Seen names the first check that showed each anomaly, admitted or not.
	Seen map[history.Kind]string
}

// A Failure is a check that the protocol has failed.
type Failure struct {
	Check string
	// Repeats is false for a check on real threads.
	Repeats bool

	protocol string
	cause    error
	trial    *trial // nil if there is no schedule to show
	result   result
}

func (f *Failure) Error() string {
	text := fmt.Sprintf("%s fails check %s: %v", f.protocol, f.Check, f.cause)
	if f.trial != nil {
		text += "\n" + narrate(*f.trial, f.result)
	}
	return text
}

func (f *Failure) Unwrap() error { return f.cause }

type kit struct {
	Config
	plansBatches bool
	report       *Report
}

// A task is a check that has yet to run.
type task struct {
	name, group string
	run         func(*check) error
}

// The kit makes thousands of tiny engines. A larger heap, which is never touched, has them
// collected less often. It is made once, since the runtime would have to clear a second.
var ballast = sync.OnceValue(func() []byte { return make([]byte, 48<<20) })

// Run checks a protocol. The error of one that fails is a *Failure. The report says what ran
// in either case.
func Run(ctx context.Context, config Config) (*Report, error) {
	k := &kit{Config: config, report: &Report{Trials: map[string]int{}, Seen: map[history.Kind]string{}}}
	ballast()
	if err := k.setUp(); err != nil {
		return nil, err
	}
	if !k.plansBatches { // a plan decides who runs what, and takes too many steps itself
		k.report.Explorations = explorations(k.Protocol.Isolation)
	}
	var err error
	if k.Only != "" {
		err = k.runOnly(ctx)
	} else if err = k.runDefault(ctx); err == nil {
		err = k.runLonger(ctx, k.report.Explorations, Groups())
	}
	if f, ok := errors.AsType[*Failure](err); ok && f.trial != nil && !k.NoShrink {
		*f.trial, f.result = k.shrink(*f.trial, f.result)
		f.cause = f.result.err
	}
	return k.report, err
}

// setUp checks the protocol's options, and finds whether it plans batches.
func (k *kit) setUp() error {
	stream, err := feed.NewStream(newScripted(trial{}), 0, 0)
	if err != nil {
		return err
	}
	defer stream.Close()
	config := k.config(stream, 2, 1)
	config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := k.Protocol.Setup(env)
		k.plansBatches = instance.Planner != nil
		return instance, err
	}
	_, err = engine.Estimate(config)
	return err
}

func (k *kit) scale(n int) int {
	if k.Short {
		return (n + 9) / 10
	}
	return n
}

// defaultSchedules is how many a default run gives each search, by its depth and transactions.
func defaultSchedules(x *Exploration) int {
	if x.Txns > 2 {
		return 0
	}
	return map[string]int{"calls": 3000, "steps": 200, "retries": 0}[x.Depth]
}

func (k *kit) runDefault(ctx context.Context) error {
	for _, g := range Groups() {
		if g.Name == threadsGroup {
			// What a search finds can be replayed, so it comes first.
			if err := k.runTasks(ctx, k.searchTasks(k.report.Explorations, func(x *Exploration) int { return k.scale(defaultSchedules(x)) })); err != nil {
				return err
			}
		}
		checks := g.Checks
		if g.endless {
			checks = k.scale(checks)
		}
		if err := k.runTasks(ctx, g.tasks(0, checks)); err != nil {
			return err
		}
	}
	return nil
}

// runLonger goes on until the deadline. It takes turns between searches and further samples.
func (k *kit) runLonger(ctx context.Context, searches []*Exploration, groups []Group) error {
	const slice, samplesShare = 1000, 8
	for turn := 0; time.Now().Before(k.Deadline); turn++ {
		tasks := k.searchTasks(cheapestUnfinished(searches), func(*Exploration) int { return slice })
		for _, g := range groups {
			if g.endless {
				tasks = append(tasks, g.tasks(g.Checks+turn*g.Checks/samplesShare, g.Checks+(turn+1)*g.Checks/samplesShare)...)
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
		return k.runTasks(ctx, k.searchTasks(searches, func(*Exploration) int { return math.MaxInt }))
	} else if len(searches) > 0 {
		return k.runLonger(ctx, searches, nil)
	}
	if strings.HasPrefix(k.Only, starvationGroup) && !k.Protocol.StarvationFree {
		return fmt.Errorf("%s does not claim that no transaction starves, so there is nothing to check", k.Protocol.Name)
	}
	for _, g := range Groups() {
		if g.Name == k.Only {
			if err := k.runTasks(ctx, g.tasks(0, g.Checks)); err != nil || !g.endless {
				return err
			}
			return k.runLonger(ctx, nil, []Group{g})
		}
		if number, found := g.find(k.Only); found {
			return k.runTasks(ctx, g.tasks(number, number+1))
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

func (g Group) tasks(from, to int) (tasks []task) {
	for i := from; i < to; i++ {
		tasks = append(tasks, task{g.checkName(i), g.Name, func(c *check) error { return g.run(c, i) }})
	}
	return tasks
}

func (k *kit) searchTasks(searches []*Exploration, schedules func(*Exploration) int) (tasks []task) {
	for _, x := range searches {
		tasks = append(tasks, task{x.Name(), x.Depth, func(c *check) error { return c.explore(x, schedules(x)) }})
	}
	return tasks
}

// runTasks returns the failure of the first task that has one, however many run side by side.
// The scripts all run even so, which fills in the table of anomalies.
func (k *kit) runTasks(ctx context.Context, tasks []task) error {
	checks, errs := make([]*check, len(tasks)), make([]error, len(tasks))
	var next atomic.Int64
	var failed atomic.Bool
	var running sync.WaitGroup
	threads := max(k.Threads, 1)
	if len(tasks) > 0 && tasks[0].group == threadsGroup {
		threads = 1 // it needs the cores itself
	}
	for range threads {
		running.Go(func() {
			for !failed.Load() && ctx.Err() == nil {
				i := int(next.Add(1) - 1)
				if i >= len(tasks) {
					return
				}
				hash := fnv.New64a()
				hash.Write([]byte(tasks[i].name))
				checks[i] = &check{kit: k, name: tasks[i].name, rng: rand.New(rand.NewPCG(k.Seed, hash.Sum64()))}
				errs[i] = tasks[i].run(checks[i])
				// A hang that only the watchdog ends takes too long to repeat.
				if errs[i] != nil && (tasks[i].group != scriptsGroup || k.NoShrink || errors.Is(errs[i], platform.ErrHang)) {
					failed.Store(true)
				}
			}
		})
	}
	running.Wait()
	for i, c := range checks {
		if c == nil {
			continue
		}
		k.report.Trials[tasks[i].group] += c.runs
		for _, kind := range c.seen {
			k.report.Seen[kind] = cmp.Or(k.report.Seen[kind], c.name)
		}
	}
	return cmp.Or(cmp.Or(errs...), ctx.Err())
}
