package cctest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/sim"
)

// A subject is the protocol under test.
type subject struct {
	protocol core.Definition
	options  map[string]string
}

func newSubject(name string, options []string) (subject, error) {
	d, err := core.Lookup(name)
	s := subject{d, map[string]string{}}
	for _, option := range options {
		key, value, ok := strings.Cut(option, "=")
		if !ok || !strings.Contains(key, ".") {
			return s, fmt.Errorf("option %q is not of the form PROTOCOL.OPTION=VALUE", option)
		}
		s.options[key] = value
	}
	return s, err
}

// A trial is some transactions and the workers to run them.
type trial struct {
	programs       []program
	workers, batch int
	seed           uint64
}

// sweep follows every trial. It writes every row, so it hangs on a lock that was
// left behind, and what it sees is the final state.
var sweep = func() (p program) {
	for id := range uint64(plainKeys) {
		p = append(p, op{verb: 'w', key: core.NewKey(plain, id)})
	}
	for id := range uint64(scannedKeys) {
		p = append(p, op{verb: 'w', key: core.NewKey(scanned, id)})
	}
	return append(p, op{verb: 'i', key: core.NewKey(scanned, scannedKeys)})
}()

// scripted is the workload of a trial.
type scripted struct {
	programs []program
	saw      [][]int64 // by each transaction's last attempt
}

func (s *scripted) Schema() workload.Schema {
	size := workload.SizeOf[row]()
	return workload.Schema{
		Tables: []workload.Table{
			plain:   {Name: "p", Size: size, Rows: plainKeys, Partition: func(id uint64) int { return int(id % 3) }},
			scanned: {Name: "S", Size: size, Rows: scannedKeys, Scanned: true},
		},
		Procedures: []workload.Procedure{{Name: "script", Run: func(db workload.DB, req *workload.Request) (err error) {
			txn := req.Args[0]
			s.saw[txn], err = s.programs[txn].run(db, int(txn), s.saw[txn][:0])
			return err
		}}},
		Partitions: 3,
		Length:     int64(len(s.programs)),
	}
}

func (s *scripted) Load(_ int, _ *rand.Rand, put func(core.Key) []byte) {
	for _, key := range startingKeys() {
		put(key)
	}
}

func (s *scripted) Generate(position int64, _ *rand.Rand, req *workload.Request) {
	req.Args = append(req.Args, uint64(position))
	s.programs[position].declare(req)
}

// Check searches the serial orders, if they are few.
func (s *scripted) Check(workload.Snapshot) error {
	if len(s.programs) > 7 {
		return nil
	}
	var all []int
	for txn := range s.programs {
		all = append(all, txn)
	}
	if !newModel().explains(s.programs, s.saw, all) {
		return errors.New("no serial order explains what the transactions saw")
	}
	return nil
}

// A result is what came of a trial.
type result struct {
	err      error
	saw      [][]int64
	stats    *engine.Stats
	explorer *sim.Explorer
	turns    []sim.Turn // without the sweep's, unless the sweep failed
	describe func(core.Key) string
}

// watchdog is long, since a test machine may be slow. Under the scheduler a hang
// is found by counting steps, long before.
const watchdog = 20 * time.Second

// run runs a trial under a policy, or on real threads if that is nil.
func (s subject) run(t trial, policy sim.Policy) (r result) {
	w := &scripted{programs: append(slices.Clip(t.programs), sweep), saw: make([][]int64, len(t.programs)+1)}
	r.saw = w.saw
	stream, err := feed.NewStream(w, t.seed, 0)
	if err != nil {
		return result{err: err}
	}
	defer stream.Close()
	r.describe = stream.Describe
	s.protocol.Unsafe = false // the runtime makes allowances for an unsafe protocol; the kit makes none
	config := engine.Config{
		Stream: stream, Protocol: s.protocol, Options: s.options, Index: index.Hash,
		Workers: t.workers, Batch: max(t.batch, 1), Watchdog: watchdog, Record: true,
	}
	if policy != nil {
		r.explorer = sim.NewExplorer(policy)
		config.Scheduler = r.explorer
	}
	e, err := engine.Open(context.Background(), config)
	if err != nil {
		return result{err: err}
	}
	defer e.Close()
	keepTurns := func() {
		if r.explorer != nil {
			r.turns = r.explorer.Turns
		}
	}
	r.stats, r.err = e.Run(context.Background(), engine.Window{Txns: int64(len(t.programs))})
	if keepTurns(); r.err != nil {
		return r
	}
	if _, err := e.Run(context.Background(), engine.Window{Txns: 1}); err != nil {
		r.err = fmt.Errorf("afterwards a transaction that writes every row ran alone and failed; is something left locked? %w", err)
		return r
	}
	if r.err = e.Verify(); r.err == nil {
		r.err = e.Check()
	}
	return r
}
