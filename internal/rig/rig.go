// Package rig sets engines up for Contend's own tests.
package rig

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/sim"
)

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Fails fails the test unless there is an error with all these texts in it.
func Fails(t testing.TB, err error, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Fatalf("got error %v, want one with %q", err, text)
		}
	}
}

// OnlySimulates skips a test under -short, which is how the race detector's run is made.
// Workers that take turns leave the detector nothing to see.
func OnlySimulates(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("the workers take turns, so the race detector has nothing to see")
	}
}

// Options reads settings of the form "name=value".
func Options(settings ...string) map[string]string {
	options := map[string]string{}
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		options[name] = value
	}
	return options
}

// Workload makes a registered workload.
func Workload(t testing.TB, name string, settings ...string) workload.Workload {
	t.Helper()
	w, err := workload.New(name, Options(settings...))
	Must(t, err)
	return w
}

// Stream makes a workload's stream, with a pool of so many transactions.
func Stream(t testing.TB, w workload.Workload, txns int64) *feed.Stream {
	t.Helper()
	return SeededStream(t, w, 1, txns)
}

// SeededStream is Stream with a seed of the caller's.
func SeededStream(t testing.TB, w workload.Workload, seed uint64, txns int64) *feed.Stream {
	t.Helper()
	stream, err := feed.NewStream(w, seed, txns)
	Must(t, err)
	t.Cleanup(stream.Close)
	return stream
}

// Config returns a configuration with a small pool and small batches.
func Config(t testing.TB, w workload.Workload, protocol string, workers int) engine.Config {
	t.Helper()
	return StreamConfig(t, Stream(t, w, 5000), protocol, workers)
}

// StreamConfig is Config with a stream of the caller's.
func StreamConfig(t testing.TB, stream *feed.Stream, protocol string, workers int) engine.Config {
	t.Helper()
	d, err := core.Lookup(protocol)
	Must(t, err)
	_, isBenchmark := t.(*testing.B)
	return engine.Config{Stream: stream, Protocol: d, Index: index.Hash, Workers: workers, Batch: 500, Untimed: !isBenchmark, Watchdog: 20 * time.Second}
}

// Simulated is Config for virtual cores.
func Simulated(t testing.TB, w workload.Workload, protocol string, cores int) engine.Config {
	t.Helper()
	config := Config(t, w, protocol, cores)
	config.Scheduler = sim.NewCores(Model())
	return config
}

// Model has round prices, so that tests do not follow the calibrated ones.
func Model() *sim.Model { return sim.RoundModel() }

// SafeProtocols lists the registered protocols that claim to be serializable.
func SafeProtocols() []core.Definition {
	return slices.DeleteFunc(core.Protocols(), func(d core.Definition) bool { return d.Unsafe || !d.Isolation.Implies(core.Serializable) })
}

// Open loads an engine for the length of the test.
func Open(t testing.TB, config engine.Config) *engine.Engine {
	t.Helper()
	e, err := engine.Open(t.Context(), config)
	Must(t, err)
	t.Cleanup(e.Close)
	return e
}

// Run runs exactly so many transactions, and checks the data.
func Run(t testing.TB, e *engine.Engine, txns int64) *engine.Stats {
	t.Helper()
	stats, err := e.Run(t.Context(), engine.Window{Txns: txns})
	Must(t, err)
	if got := stats.Ended(); got != txns {
		t.Fatalf("%d outcomes, want %d", got, txns)
	}
	Must(t, e.Check())
	return stats
}

// Verify fails the test unless a recorded run has the isolation that its protocol claims.
func Verify(t testing.TB, e *engine.Engine) {
	t.Helper()
	_, err := e.Judge()
	Must(t, err)
}

// A Variant is a workload with some of its methods replaced.
type Variant struct {
	workload.Workload
	EditSchema func(*workload.Schema)
	Generator  func(position int64, rng *rand.Rand, req *workload.Request)
	// Inspect sees the data before the workload's own check does.
	Inspect func(workload.Snapshot)
}

// Schema implements workload.Workload.
func (v *Variant) Schema() workload.Schema {
	schema := v.Workload.Schema()
	if v.EditSchema != nil {
		v.EditSchema(&schema)
	}
	return schema
}

// Generate implements workload.Workload.
func (v *Variant) Generate(position int64, rng *rand.Rand, req *workload.Request) {
	if v.Generator == nil {
		v.Workload.Generate(position, rng, req)
	} else {
		v.Generator(position, rng, req)
	}
}

// Check implements workload.Workload.
func (v *Variant) Check(data workload.Snapshot) error {
	if v.Inspect != nil {
		v.Inspect(data)
	}
	return v.Workload.Check(data)
}

// Before returns a workload that calls a function before each procedure.
func Before(w workload.Workload, call func(workload.DB, *workload.Request) error) *Variant {
	return &Variant{Workload: w, EditSchema: func(s *workload.Schema) {
		for i, p := range s.Procedures {
			s.Procedures[i].Run = func(db workload.DB, req *workload.Request) error {
				if err := call(db, req); err != nil {
					return err
				}
				return p.Run(db, req)
			}
		}
	}}
}

// Near fails the test unless a figure is within bounds.
func Near(t testing.TB, what string, got, least, most float64) {
	t.Helper()
	if !(got >= least && got <= most) { // NaN fails too
		t.Errorf("%s is %v, want %v to %v", what, got, least, most)
	}
}
