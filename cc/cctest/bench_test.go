package cctest

import (
	"testing"

	"golang.org/x/perf/benchfmt"
)

func TestBenchstatTakesNoPartOfAProtocolsNameForGOMAXPROCS(t *testing.T) {
	for protocol, want := range map[string]string{"occ": "occ", "occ-2": "occ%2D2", "strife-adaptive": "strife-adaptive"} {
		// With -cpu 1 the testing package adds no suffix.
		_, parts := benchfmt.Name("YCSB/" + benchmarkName("theta=0", protocol)).Parts()
		if got := string(parts[len(parts)-1]); got != "/protocol="+want {
			t.Errorf("the benchmark of %s ends in %q, want the protocol %q", protocol, got, want)
		}
	}
}
