package stores

import (
	"maps"

	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/trace"
	"github.com/contend-db/contend/internal/durable"
	"github.com/contend-db/contend/internal/feed"
)

// Each release knows more names than the last, and refuses more files that it would
// misread. So the trace of an old store may no longer give the store's rows. It is then
// read with the flag that turns off what is new. The store's description has a digest of
// the accesses, which shows which flag is right.
var olderReadings = []traceFlag{{"trace-names", "basic"}, {"trace-names", "exact"}, {"trace-format", "lists"}}

type traceFlag struct{ name, value string }

// olderReading returns the flag with which a manifest's trace gives the data that it
// describes, and the manifest with that flag. The manifest is nil if there is none.
func olderReading(m *durable.Manifest) (traceFlag, *durable.Manifest) {
	if m.Workload != trace.Name || m.Options[trace.Name] == "" {
		return traceFlag{}, nil
	}
	for _, flag := range olderReadings {
		if given := m.Options[flag.name]; given != "" && given != "any" {
			continue
		}
		older := *m
		older.Options = maps.Clone(m.Options)
		older.Options[flag.name] = flag.value
		if fitsItsDescription(&older) {
			return flag, &older
		}
	}
	return traceFlag{}, nil
}

// fitsItsDescription reports whether a manifest's options give the data that it describes.
func fitsItsDescription(m *durable.Manifest) bool {
	stream, err := describedStream(m)
	if err == nil {
		stream.Close()
	}
	return err == nil
}

// KeepReading adds to a run's settings the flag that its store's trace needs, if any.
func KeepReading(inputs sweep.Inputs, tell func(format string, args ...any)) {
	_, hasTrace := inputs[trace.Name]
	dirs := inputs["store"].Texts
	if !hasTrace || len(dirs) != 1 {
		return
	}
	m, _ := durable.Inspect(dirs[0]) // the run reports any fault
	if m == nil || m.Workload != trace.Name || fitsItsDescription(m) {
		return
	}
	flag, older := olderReading(m)
	if given := inputs[flag.name].Texts; older != nil && (given == nil || given[0] == m.Options[flag.name]) {
		inputs[flag.name] = sweep.Input{Texts: []string{flag.value}, Source: "--" + flag.name}
		tell("reading the trace with --%s %s, as it was read when the store was made", flag.name, flag.value)
	}
}

// savedStream makes the workload that a store was made from.
func savedStream(m *durable.Manifest) (*feed.Stream, error) {
	stream, err := describedStream(m)
	if err != nil {
		if _, older := olderReading(m); older != nil {
			return describedStream(older)
		}
	}
	return stream, err
}
