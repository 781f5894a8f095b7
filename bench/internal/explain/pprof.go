package explain

import (
	"io"
	"math"
	"strconv"

	"github.com/google/pprof/profile"

	"github.com/contend-db/contend/internal/callsite"
)

// WriteProfile writes the samples of a simulated run for pprof. It has the sample types and the
// labels of a real run's CPU profile, and more labels.
func (r Run) WriteProfile(to io.Writer, protocol, machine string) error {
	nanoseconds := &profile.ValueType{Type: "cpu", Unit: "nanoseconds"}
	// pprof looks for no binary, since the mapping has its symbols.
	mapping := &profile.Mapping{ID: 1, File: "SIMULATED on " + machine, HasFunctions: true, HasFilenames: true, HasLineNumbers: true, HasInlineFrames: true}
	b := profileBuilder{
		Profile: profile.Profile{
			SampleType: []*profile.ValueType{{Type: "samples", Unit: "count"}, nanoseconds}, PeriodType: nanoseconds, Period: 1,
			TimeNanos: r.Stats.Began.UnixNano(), DurationNanos: r.Stats.Elapsed.Nanoseconds(), Mapping: []*profile.Mapping{mapping},
			Comments: []string{"SIMULATED on " + machine + ": the times are virtual"},
		},
		locations: map[callsite.Frame]*profile.Location{}, functions: map[[2]string]*profile.Function{},
	}
	for _, s := range r.Ledger.Samples() {
		sample := &profile.Sample{Value: []int64{s.Count, int64(math.Round(s.Nanoseconds))}, Label: map[string][]string{}}
		if sample.Value[1] == 0 {
			continue // it was in a tail that the result leaves out
		}
		labels := map[string]string{"protocol": protocol, "cause": s.Cause.String(), "phase": s.Phase, "stage": s.Stage, "worker": strconv.Itoa(s.Worker)}
		if s.About != nil {
			labels["object"] = NameOf(s.About, r.Stream)
		}
		for name, value := range labels {
			if value != "" {
				sample.Label[name] = []string{value}
			}
		}
		for _, frame := range s.Stack.Frames {
			sample.Location = append(sample.Location, b.location(frame))
		}
		b.Sample = append(b.Sample, sample)
	}
	return b.Write(to)
}

// A profileBuilder gives each line a location of its own.
type profileBuilder struct {
	profile.Profile
	locations map[callsite.Frame]*profile.Location
	functions map[[2]string]*profile.Function
}

func (b *profileBuilder) location(frame callsite.Frame) *profile.Location {
	if b.locations[frame] != nil {
		return b.locations[frame]
	}
	name := [2]string{frame.Function, frame.File}
	if b.functions[name] == nil {
		b.functions[name] = &profile.Function{ID: uint64(len(b.Function) + 1), Name: frame.Function, SystemName: frame.Function, Filename: frame.File}
		b.Function = append(b.Function, b.functions[name])
	}
	line := profile.Line{Function: b.functions[name], Line: int64(frame.Line)}
	b.locations[frame] = &profile.Location{ID: uint64(len(b.Location) + 1), Mapping: b.Mapping[0], Line: []profile.Line{line}}
	b.Location = append(b.Location, b.locations[frame])
	return b.locations[frame]
}
