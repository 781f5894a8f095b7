package cli

import (
	"maps"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/trace"
	"github.com/contend-db/contend/internal/durable"
)

// The first release read only a trace's usual field names, and passed over the rest.
// Today a synonym is read and a misspelling is refused, so the trace of one of its
// stores may no longer give the store's rows. Such a trace is read with exact names.
// The store's description has a digest of the accesses, which shows which way is right.
const (
	traceNames = "trace-names"
	exactNames = "exact"
)

// withExactNames returns a manifest that reads its trace as the first release did. It
// returns nil if there is no trace, or if the manifest says how to read it.
func withExactNames(m *durable.Manifest) *durable.Manifest {
	if m.Workload != trace.Name || m.Options[trace.Name] == "" || m.Options[traceNames] != "" {
		return nil
	}
	exact := *m
	exact.Options = maps.Clone(m.Options)
	exact.Options[traceNames] = exactNames
	return &exact
}

// fitsItsDescription reports whether a manifest's options give the data that it describes.
func fitsItsDescription(m *durable.Manifest) bool {
	stream, err := describedStream(m)
	if err == nil {
		stream.Close()
	}
	return err == nil
}

// keepStoresTraceNames adds --trace-names exact to a run's settings if its store needs that.
func keepStoresTraceNames(cmd *cobra.Command, inputs sweep.Inputs) {
	_, hasTrace := inputs[trace.Name]
	_, hasNames := inputs[traceNames]
	dirs := inputs["store"].Texts
	if !hasTrace || hasNames || len(dirs) != 1 {
		return
	}
	m, _ := durable.Inspect(dirs[0]) // the run reports any fault
	if m == nil {
		return
	}
	if exact := withExactNames(m); exact != nil && !fitsItsDescription(m) && fitsItsDescription(exact) {
		inputs[traceNames] = sweep.Input{Texts: []string{exactNames}, Source: "--" + traceNames}
		tell(cmd, "reading the trace with --%s %s, as it was read when the store was made", traceNames, exactNames)
	}
}
