package result

import (
	"cmp"
	"strings"

	"github.com/contend-db/contend/bench/internal/ordered"
)

// unnamedModels has the built-in models of the releases that recorded only a digest.
var unnamedModels = map[Value]string{
	"sha256:0d3e0bf8": "flat", "sha256:c2c83d79": "xeon-8176x4-v1", "sha256:5084657a": "xeon-e7-4890x4-v1",
	"sha256:4a43940c": "epyc-7r13x2-v1", "sha256:ec354913": "graviton3-v1",
}

// SimulatedOn names the machine of a simulated run, and is empty for a real one.
func (r *Result) SimulatedOn() string {
	if !r.Simulated {
		return ""
	}
	return cmp.Or(r.Model, unnamedModels[r.Params["model"]], strings.TrimSpace("an unnamed model "+string(r.Params["model"])))
}

// SimulatedMark is what a table or a figure of some cells must say, if any of them is simulated.
func SimulatedMark(cells []*Cell) string {
	var machines []string
	for _, cell := range cells {
		if machine := cell.Entries[0].Any().SimulatedOn(); machine != "" {
			ordered.Add(&machines, machine)
		}
	}
	if machines == nil {
		return ""
	}
	return "SIMULATED on " + strings.Join(machines, ", ")
}
