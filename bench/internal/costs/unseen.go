package costs

import (
	"errors"
	"fmt"
	"slices"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// The simulator prices a protocol's steps, and the work and the memory that it reports. It does
// not see the rest of what the protocol computes. One worker meets no conflicts, so there the
// difference between real and simulated time is that rest, plus the model's own error. The error
// is measured on a reference that has no concurrency control, and divided out.

// Reference is that protocol.
const Reference = "none"

// mostUnseen is the share of a transaction's time that the simulator may miss.
const mostUnseen = 0.20

// Unseen says how much of a protocol's real time on one worker its simulated runs lack. Its error
// says that this is too much to trust them.
func Unseen(results []*result.Result, protocol string) (string, error) {
	onThreads, twins := beside(slices.DeleteFunc(slices.Clone(results), func(r *result.Result) bool { return r.Workers != 1 }))
	t := texttable.New("The time of a transaction on one worker, under "+protocol,
		"workload", "theta", "partitions", ">real", ">of that, the protocol's", ">not simulated", ">share of the protocol's", ">share of all")
	var ofProtocol, ofAll []float64
	for _, cell := range onThreads.Cells {
		whole, bare := timeOf(cell, protocol), timeOf(cell, Reference)
		simulated, simulatedBare := timeOf(twins[cell], protocol), timeOf(twins[cell], Reference)
		if min(whole, bare, simulated, simulatedBare) == 0 {
			continue
		}
		own, unseen := max(whole-bare, 0), max(whole-simulated*bare/simulatedBare, 0)
		ofProtocol, ofAll = append(ofProtocol, min(unseen/max(own, 1), 1)), append(ofAll, unseen/whole)
		s := cell.Settings
		t.Add([]string{s["workload"], s["theta"], s["partitions"], texttable.Time(whole), texttable.Time(own), texttable.Time(unseen),
			texttable.Percent(ofProtocol[len(ofProtocol)-1]), texttable.Percent(unseen / whole)})
	}
	if len(ofAll) == 0 {
		return "", fmt.Errorf("%s has no runs on one worker to compare", protocol)
	}
	text := fmt.Sprintf("%v\nIn the median, the simulator does not see %s of what %s adds to a transaction, which is %s of the transaction's time.\n",
		t, texttable.Percent(median(ofProtocol)), protocol, texttable.Percent(median(ofAll)))
	if median(ofAll) > mostUnseen {
		return text, errors.New("simulated runs flatter " + protocol + "; have it report its computing with Worker.Work, and its memory with core.Memory")
	}
	return text, nil
}

// timeOf returns the nanoseconds for each commit of a protocol in a cell, or zero.
func timeOf(cell *result.Cell, protocol string) float64 {
	if throughput := throughputOf(cell, protocol); throughput > 0 {
		return 1e9 / throughput
	}
	return 0
}
