package kit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/callsite"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/kit/search"
	"github.com/contend-db/contend/internal/kit/steer"
	"github.com/contend-db/contend/internal/kit/story"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
	"github.com/contend-db/contend/internal/txn"
)

// A Subject is a protocol under test.
type Subject struct {
	Protocol core.Definition
	// Options are held fixed. The kit varies the protocol's others.
	Options map[string]string
	// Watchdog, if not zero, replaces the time that a worker may go without a step.
	Watchdog time.Duration
	// Strategy, if set, makes that of each campaign in place of steer.Guided. It is for measuring that against others.
	Strategy func(*rand.Rand) steer.Strategy
}

// NewSubject finds a protocol. Each option is of the form "strife.alpha=0.5".
func NewSubject(name string, options []string) (Subject, error) {
	d, err := core.Lookup(name)
	s := Subject{Protocol: d, Options: map[string]string{}}
	for _, option := range options {
		key, value, ok := strings.Cut(option, "=")
		if !ok || !strings.Contains(key, ".") {
			return s, fmt.Errorf("option %q is not of the form PROTOCOL.OPTION=VALUE", option)
		}
		s.Options[key] = value
	}
	return s, err
}

// A trial is some transactions, the workers to run them, and the conditions to run them in.
type trial struct {
	programs []program
	// seats is by transaction. Without it they have those that seat gives.
	seats          []seat
	workers, batch int
	seed           uint64
	// rowWords and partitions are 4 and 3 unless they are set.
	rowWords, partitions int
	// covered, if not zero, is the table whose rows have covers in table p.
	covered int
	// blocks is how many times the first rows of the scanned table repeat, if more than once.
	blocks int
	// episode, if not zero, is the number of transactions that the trial repeats.
	episode int
	conditions
}

// A seat is what a trial says of a transaction besides its program. It stays with the transaction
// when others are taken away.
type seat struct {
	identity, worker int
	priority         uint8
	// finishes says that it tells the protocol when it has finished with a row.
	finishes bool
}

func (t *trial) seat(position int) seat {
	if position < len(t.seats) {
		return t.seats[position]
	}
	return seat{identity: position, worker: position % max(t.workers, 1), priority: uint8(position % 3 % 2), finishes: position%3 != 2}
}

// allSeats returns a new list of them.
func (t *trial) allSeats() []seat {
	seats := make([]seat, len(t.programs))
	for i := range seats {
		seats[i] = t.seat(i)
	}
	return seats
}

// A schedule says who runs when. The zero value is real threads.
type schedule struct {
	policy sim.Policy
	sites  *callsite.Table // if the policy needs them
	run    *search.Run     // if the policy is that of a search
	// told has the run recorded for its story, up to the step stopAt if that is not zero.
	told   bool
	stopAt int
}

// A result is what came of a trial.
type result struct {
	err error
	// refused says that the error is from setting the protocol up.
	refused  bool
	admitted []*history.Anomaly
	saw      [][]int64
	stats    *engine.Stats
	explorer *sim.Explorer
	recorder *story.Recorder
	// lines counts the recorder's, without the sweep's unless that failed.
	lines int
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
		Workers: workers, Batch: max(batch, 1), Watchdog: cmp.Or(s.Watchdog, Watchdog), Record: true,
	}
}

// patience is how many steps each worker may take without an outcome before the trial counts
// as a hang. Long transactions, forced retries and the planning of a large batch need more.
func (t trial) patience() int {
	most, planning := 0, 0
	for i, p := range t.programs {
		steps := 60 * len(p)
		if i < t.batch {
			planning += 20 * (len(p) + 1)
		}
		for _, o := range p {
			if o.verb == 'k' {
				steps += o.limit * (60 + 20*len(p))
			}
		}
		most = max(most, steps)
	}
	patience := max(2500, most, planning/t.workers)
	if t.episode > 0 {
		patience *= 3 // a guided schedule lets waits linger
	}
	return patience
}

// patience is the further steps that the options may account for. A number among them may be how
// many turns a waiting loop takes before it gives up, and several such waits may follow each other.
func (s Subject) patience() (steps int) {
	const stepsForATurn, most = 32, 200_000
	for _, o := range s.Protocol.Options {
		if text, _ := o.Parse(cmp.Or(s.Options[s.Protocol.Name+"."+o.Name], o.Default)); o.Kind == core.Int {
			turns, _ := strconv.Atoi(text) // set-up refuses a bad one
			steps = max(steps, min(turns, most/stepsForATurn)*stepsForATurn)
		}
	}
	return steps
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
	config := s.config(stream, t.workers, t.batch)
	config.Policy = t.policy
	if under.policy != nil {
		stream.Deal(func(position int64) int { return t.seat(int(position)).worker })
		config.Scheduler = s.scheduler(&t, under, &r)
	}
	e, err := engine.Open(context.Background(), config)
	if err != nil {
		return result{err: err, refused: true}
	}
	defer e.Close()
	if under.run != nil {
		under.run.Watch(e)
		r.explorer.OnNote = under.run.Note
	}
	if under.told {
		r.recorder.Watch(e, stream.Describe, content)
	}
	for left := len(t.programs); left > 0 && r.err == nil; {
		window := min(cmp.Or(t.quietEvery, left), left)
		r.stats, r.err = e.Run(context.Background(), engine.Window{Txns: int64(window)})
		left -= window
	}
	if r.endStory(); r.err != nil {
		return r
	}
	if r.explorer != nil {
		r.explorer.Patience += 60 * len(w.programs[len(t.programs)])
	}
	if _, err := e.Run(context.Background(), engine.Window{Txns: 1}); err != nil {
		r.err = fmt.Errorf("%w %w", errSweep, err)
		r.endStory()
		return r
	}
	r.admitted, r.err = judge(e, config)
	return r
}

var errSweep = errors.New("afterwards a transaction that writes every row ran alone and failed; is something left locked?")

// scheduler makes that of a trial, and notes it in the result.
func (s Subject) scheduler(t *trial, under schedule, r *result) step.Scheduler {
	x := sim.NewExplorer(under.policy)
	x.Patience, x.Afterwards, x.Sites, x.Whims = t.patience()+s.patience(), t.afterwards, under.sites, t.whims
	if mostCounted := 2 * mostOrdinary; t.episode > 0 && t.workers > mostCounted {
		// Nearly all are idle. With a share for each, a hang would fill the memory with its moves.
		x.Patience = x.Patience * mostCounted / t.workers
	}
	x.Seed, x.Identity = t.seed, func(position int) int { return t.seat(position).identity }
	x.Whims.OutcomesTick = s.Protocol.Isolation == core.StrictSerializable
	switch r.explorer = x; {
	case under.told:
		r.recorder = story.NewRecorder(x)
		r.recorder.StopAt = under.stopAt
		return r.recorder
	case t.workers > 16: // most of them are idle
		return x
	}
	return deepStacks{x}
}

func (r *result) endStory() {
	if r.recorder != nil {
		r.lines = len(r.recorder.Lines)
	}
}

// judge checks the history of a run, and then its data.
func judge(e *engine.Engine, config engine.Config) ([]*history.Anomaly, error) {
	admitted, err := e.Judge()
	if err == nil && txn.KeepsDataWhole(config.Protocol, config.Stream.Schema()) {
		err = e.Check()
	}
	return admitted, err
}
