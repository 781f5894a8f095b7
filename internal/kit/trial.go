package kit

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/kit/search"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/txn"
)

// A Subject is a protocol under test.
type Subject struct {
	Protocol core.Definition
	Options  map[string]string
}

// NewSubject finds a protocol. Each option is of the form "strife.alpha=0.5".
func NewSubject(name string, options []string) (Subject, error) {
	d, err := core.Lookup(name)
	s := Subject{d, map[string]string{}}
	for _, option := range options {
		key, value, ok := strings.Cut(option, "=")
		if !ok || !strings.Contains(key, ".") {
			return s, fmt.Errorf("option %q is not of the form PROTOCOL.OPTION=VALUE", option)
		}
		s.Options[key] = value
	}
	return s, err
}

// A trial is some transactions and the workers to run them.
type trial struct {
	programs       []program
	workers, batch int
	seed           uint64
	// rowWords and partitions are 4 and 3 unless they are set.
	rowWords, partitions int
	policy               policy.Policy
}

// A schedule says who runs when. The zero value is real threads.
type schedule struct {
	policy sim.Policy
	run    *search.Run // if the policy is that of a search
}

// A result is what came of a trial.
type result struct {
	err      error
	admitted []*history.Anomaly
	saw      [][]int64
	stats    *engine.Stats
	explorer *sim.Explorer
	turns    []sim.Turn // without the sweep's
	describe func(core.Key) string
}

// deepStacks grows each worker's stack while it is still empty. Doubling it again and again in
// the middle of a transaction takes a sixth of a short trial's time.
type deepStacks struct{ *sim.Explorer }

func (x deepStacks) Parallel(workers int, job func(int), giveUp func()) {
	x.Explorer.Parallel(workers, func(worker int) { growStack(0); job(worker) }, giveUp)
}

//go:noinline
func growStack(i int) byte { return new([10 << 10]byte)[i] }

// Watchdog is long, since a test machine may be slow. Under the scheduler a hang
// is found by counting steps, long before.
const Watchdog = 20 * time.Second

// config is that of a recorded run.
func (s Subject) config(stream *feed.Stream, workers, batch int) engine.Config {
	s.Protocol.Unsafe = false // the runtime makes allowances for an unsafe protocol; the kit makes none
	return engine.Config{
		Untimed: true,
		Stream:  stream, Protocol: s.Protocol, Options: s.Options, Index: index.Hash,
		Workers: workers, Batch: max(batch, 1), Watchdog: Watchdog, Record: true,
	}
}

// patience is how many steps each worker may take without an outcome before the trial counts
// as a hang. Long transactions, forced retries and the planning of a large batch need more.
func (t trial) patience() int {
	most, planning := 0, 0
	for i, p := range t.programs {
		steps := 60 * len(p)
		if i < t.batch {
			planning += 20 * len(p) / t.workers
		}
		for _, o := range p {
			if o.verb == 'k' {
				steps += o.limit * (60 + 20*len(p))
			}
		}
		most = max(most, steps)
	}
	return max(2500, most, planning)
}

// run runs a trial under a policy, or on real threads if that is nil.
func (s Subject) run(t trial, policy sim.Policy) result {
	return s.runUnder(t, schedule{policy: policy})
}

func (s Subject) runUnder(t trial, under schedule) (r result) {
	w := newScripted(t)
	r.saw = w.saw
	stream, err := feed.NewStream(w, t.seed, 0)
	if err != nil {
		return result{err: err}
	}
	defer stream.Close()
	r.describe = stream.Describe
	config := s.config(stream, t.workers, t.batch)
	config.Policy = t.policy
	if under.policy != nil {
		r.explorer = sim.NewExplorer(under.policy)
		r.explorer.Patience, config.Scheduler = t.patience(), deepStacks{r.explorer}
	}
	e, err := engine.Open(context.Background(), config)
	if err != nil {
		return result{err: err}
	}
	defer e.Close()
	if under.run != nil {
		under.run.Watch(e)
		r.explorer.OnNote = under.run.Note
	}
	r.stats, r.err = e.Run(context.Background(), engine.Window{Txns: int64(len(t.programs))})
	if r.explorer != nil {
		r.turns = r.explorer.Turns
		r.explorer.Patience += 60 * len(w.programs[len(t.programs)])
	}
	if r.err != nil {
		return r
	}
	if _, err := e.Run(context.Background(), engine.Window{Txns: 1}); err != nil {
		r.err = fmt.Errorf("afterwards a transaction that writes every row ran alone and failed; is something left locked? %w", err)
		return r
	}
	r.admitted, r.err = judge(e, config)
	return r
}

// judge checks the history of a run, and then its data.
func judge(e *engine.Engine, config engine.Config) ([]*history.Anomaly, error) {
	admitted, err := e.Judge()
	if err == nil && txn.KeepsDataWhole(config.Protocol, config.Stream.Schema()) {
		err = e.Check()
	}
	return admitted, err
}
