package kit

import (
	"cmp"
	"context"
	"errors"
	"hash/fnv"
	"math/rand/v2"
	"sync"

	"github.com/contend-db/contend/internal/platform"
)

// A task is a check that has yet to run.
type task struct {
	name, group string
	variant     *variant
	run         func(*check) error
}

func (g Group) tasks(v *variant, from, to int) (tasks []task) {
	for i := from; i < to; i++ {
		tasks = append(tasks, task{v.prefix() + g.checkName(i), g.Name, v, func(c *check) error { return g.run(c, i) }})
	}
	return tasks
}

func (k *kit) searchTasks(searches []*Exploration, schedules func(*Exploration) int) (tasks []task) {
	for _, x := range searches {
		tasks = append(tasks, task{x.Name(), x.Depth, k.variants[0], func(c *check) error { return c.explore(x, schedules(x)) }})
	}
	return tasks
}

// runStages runs lists of tasks one after another, until one has a failure.
func (k *kit) runStages(ctx context.Context, stages ...[]task) error {
	for _, tasks := range stages {
		k.planned += len(tasks)
	}
	for _, tasks := range stages {
		if err := k.runTasks(ctx, tasks); err != nil {
			return err
		}
	}
	return nil
}

// runTasks returns the failure of the first task that has one, however many run side by side.
// The scripts all run even so, which fills in the table of anomalies.
func (k *kit) runTasks(ctx context.Context, tasks []task) error {
	checks, errs := make([]*check, len(tasks)), make([]error, len(tasks))
	var turn sync.Mutex // guards these two, and Progress
	next, failed := 0, false
	take := func(lastFailed bool) (i int, ok bool) {
		turn.Lock()
		defer turn.Unlock()
		if failed = failed || lastFailed; failed || next == len(tasks) || ctx.Err() != nil {
			return 0, false
		}
		k.tellProgress(tasks[next].name)
		k.done, next = k.done+1, next+1
		return next - 1, true
	}
	threads := max(k.Threads, 1)
	if len(tasks) > 0 && tasks[0].group == threadsGroup {
		threads = 1 // it needs the cores itself
	}
	var running sync.WaitGroup
	for range threads {
		running.Go(func() {
			for i, ok := take(false); ok; i, ok = take(errs[i] != nil && !k.goesOnAfter(tasks[i], errs[i])) {
				checks[i] = k.newCheck(tasks[i])
				errs[i] = tasks[i].run(checks[i])
			}
		})
	}
	running.Wait()
	for i, c := range checks {
		if c != nil {
			k.report.add(tasks[i].group, c)
		}
		if errs[i] != nil && !k.goesOnAfter(tasks[i], errs[i]) {
			break // which later ones have run depends on the threads
		}
	}
	return cmp.Or(cmp.Or(errs...), ctx.Err())
}

// goesOnAfter reports whether the other tasks should run after a failure. Hangs take too long
// to repeat in each.
func (k *kit) goesOnAfter(t task, err error) bool {
	return t.group == scriptsGroup && t.variant.number == 0 && !k.NoStory && !errors.Is(err, platform.ErrHang)
}

func (k *kit) newCheck(t task) *check {
	hash := fnv.New64a()
	hash.Write([]byte(t.name))
	return &check{variant: t.variant, name: t.name, rng: rand.New(rand.NewPCG(k.Seed, hash.Sum64()))}
}

func (k *kit) tellProgress(check string) {
	if k.Progress != nil {
		k.Progress(check, k.done, k.planned)
	}
}
