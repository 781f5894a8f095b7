package validation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/guard"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/sim"
)

// Limits say how long the simulation of one point is.
type Limits struct {
	// Txns is the least number of transactions that it measures.
	Txns int64
	// Seed, if not zero, takes the place of each series' own.
	Seed uint64
	// Timeout is the time on the host after which it fails.
	Timeout time.Duration
}

const (
	txnsPerThread = 40
	manyAttempts  = 8 // for each transaction
	watchdog      = 5 * time.Second
)

type simulator struct {
	Limits
	memory      *semaphore.Weighted // in bytes
	memoryLimit int64
}

// Simulate fits each series' scale, and then runs every point, on all the host's cores.
// A point that fails is named in the report. An error is that of ctx, or a panic.
// progress is called after each point, by one goroutine at a time.
func (c *Comparison) Simulate(ctx context.Context, limits Limits, progress func(done, all int)) error {
	free := machine.FreeMemory()
	m := simulator{limits, semaphore.NewWeighted(free), free}
	var bases []*series
	for _, s := range c.series {
		if s.base != nil && !slices.Contains(bases, s.base) {
			bases = append(bases, s.base)
		}
	}
	err := inParallel(ctx, bases, func(s *series) {
		if err := m.fit(ctx, s); err != nil {
			s.refusal = "its simulation on one thread failed: " + firstLine(err)
		}
	})
	if err != nil {
		return err
	}

	var tasks []task
	for _, s := range c.series {
		if s.base != nil {
			s.scale, s.refusal = s.base.scale, s.base.refusal
		}
		for _, p := range s.points {
			if s.refusal == "" && p.threads == 1 {
				p.simulated = s.simulatedOne
			} else if s.refusal == "" {
				tasks = append(tasks, task{s, p})
			}
		}
	}
	// The longest go first, so that no core is left with one at the end.
	slices.SortStableFunc(tasks, func(a, b task) int { return b.threads - a.threads })
	var counting sync.Mutex
	var done int
	return inParallel(ctx, tasks, func(t task) {
		began := time.Now()
		var err error
		if t.simulated, err = m.run(ctx, t.series, t.threads); err != nil {
			t.failure = firstLine(err)
		}
		t.hostTime = time.Since(began)
		counting.Lock()
		defer counting.Unlock()
		done++
		progress(done, len(tasks))
	})
}

// A task is one point to simulate.
type task struct {
	*series
	*point
}

func firstLine(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	return strings.TrimSuffix(line, ":")
}

func inParallel[T *series | task](ctx context.Context, items []T, do func(T)) error {
	each := func(i int) error {
		do(items[i])
		return nil
	}
	return guard.Parallel(ctx, len(items), func() func(int) error { return each })
}

// run simulates a series on so many threads.
func (m *simulator) run(ctx context.Context, s *series, threads int) (outcome, error) {
	u := &s.setup
	config := engine.Config{Options: u.protocolOptions, Index: index.Kind(u.index), Workers: threads, Batch: u.batch, Watchdog: watchdog, LoadOnDemand: true}
	var err error
	if config.Protocol, err = core.Lookup(u.protocol); err != nil {
		return outcome{}, err
	}
	if u.sameBackOff {
		editInstance(&config, func(instance *core.Instance) { instance.BackOff = "" })
	}
	if config.Policy, err = policy.New(u.policy); err != nil {
		return outcome{}, err
	}
	warmup, txns, err := m.length(u, config)
	if err != nil {
		return outcome{}, err
	}
	if config.Stream, err = u.stream(cmp.Or(m.Seed, u.seed), warmup+txns); err != nil {
		return outcome{}, err
	}
	defer config.Stream.Close()
	release, err := m.reserve(ctx, u, config, warmup+txns)
	if err != nil {
		return outcome{}, err
	}
	defer release()

	ctx, cancel := context.WithTimeoutCause(ctx, m.Timeout, fmt.Errorf("it took more than the --timeout of %v", m.Timeout))
	defer cancel()
	cores := sim.NewCores(u.model.Scaled(s.scale))
	cores.Vary(config.Stream.Seed(), 1)
	config.Scheduler = cores
	return measure(ctx, config, warmup, txns)
}

// length returns how many transactions a run warms up with, and how many it measures.
func (m *simulator) length(u *setup, config engine.Config) (warmup, txns int64, err error) {
	txns = max(m.Txns, txnsPerThread*int64(config.Workers))
	warmup = txns / 4
	if strings.HasPrefix(u.policy["backoff"], "adaptive") && config.Workers > 1 {
		warmup, txns = 2*txns, 8*txns // the wait has to climb first, and then it wanders
	}
	plans, err := plansBatches(u, config)
	if batch := int64(u.batch); plans {
		warmup, txns = batch, (txns+batch-1)/batch*batch
	}
	return warmup, txns, err
}

// plansBatches sets the protocol up, with no data, to see whether it has a planner.
func plansBatches(u *setup, config engine.Config) (plans bool, err error) {
	if config.Stream, err = u.stream(u.seed, 1); err != nil {
		return false, err
	}
	editInstance(&config, func(instance *core.Instance) { plans = instance.Planner != nil })
	_, err = engine.Estimate(config)
	return plans, err
}

// editInstance has edit called whenever the run's protocol has been set up.
func editInstance(config *engine.Config, edit func(*core.Instance)) {
	setUp := config.Protocol.Setup
	config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := setUp(env)
		edit(&instance)
		return instance, err
	}
}

// reserve waits until a run fits in memory beside the others.
func (m *simulator) reserve(ctx context.Context, u *setup, config engine.Config, txns int64) (release func(), err error) {
	perAccess := float64(sim.RowBytes)
	var bytes float64
	if u.loadsSparsely() {
		// An estimate would count the table that stands for the rows that are not loaded.
		perAccess += float64(config.Stream.Schema().Tables[0].Size) + 512
	} else if bytes, err = engine.Estimate(config); err != nil {
		return nil, err
	}
	need := int64(bytes + perAccess*float64(txns)*config.Stream.Accesses())
	if need > m.memoryLimit {
		return nil, fmt.Errorf("it needs about %d MiB, and this machine has %d MiB free", need>>20, m.memoryLimit>>20)
	}
	return func() { m.memory.Release(need) }, m.memory.Acquire(ctx, need)
}

func measure(ctx context.Context, config engine.Config, warmup, txns int64) (outcome, error) {
	e, err := engine.Open(ctx, config)
	if err != nil {
		return outcome{}, err
	}
	defer e.Close()
	stats, err := e.Run(ctx, engine.Window{Txns: max(warmup, 1), Warmup: true})
	if err != nil {
		return outcome{}, err
	}
	// The host's time goes by attempts. Where each transaction takes dozens, fewer show as much.
	if attempts := 1 + stats.Aborts/stats.Ended(); attempts > manyAttempts && stats.Plan == nil {
		txns = max(txns*manyAttempts/attempts, txns/3, 1)
	}
	stats, err = e.Run(ctx, engine.Window{Txns: txns})
	if err != nil {
		return outcome{}, err
	}
	if stats.Commits == 0 {
		return outcome{}, errors.New("no transaction committed")
	}
	return outcome{float64(stats.Commits) / stats.Elapsed.Seconds(), abortRate(stats.Aborts, stats.Commits+stats.Rollbacks)}, nil
}
