package costs

import (
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
)

func TestTheModelsOwnErrorIsNotBlamedOnAProtocol(t *testing.T) {
	run := func(protocol string, simulated bool, nanoseconds float64) *result.Result {
		return &result.Result{Protocol: protocol, Workload: "ycsb", Workers: 1, Simulated: simulated, Unsafe: protocol == Reference, TxnPerSec: 1e9 / nanoseconds}
	}
	// The model is twice too fast. The protocol really adds 1000 ns.
	for simulated, want := range map[float64]string{
		1000: "0.0% of what mine adds to a transaction, which is 0.0%",
		900:  "20.0% of what mine adds to a transaction, which is 10.0%",
		600:  "80.0% of what mine adds to a transaction, which is 40.0%",
	} {
		text, err := Unseen([]*result.Result{run("none", false, 1000), run("none", true, 500), run("mine", false, 2000), run("mine", true, simulated)}, "mine")
		if !strings.Contains(text, "does not see "+want) || (err != nil) != (simulated == 600) {
			t.Errorf("a simulated %v ns gives %v and\n%s", simulated, err, text)
		}
	}
}
