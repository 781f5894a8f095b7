package report

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/rig"
)

func BenchmarkWrite(b *testing.B) {
	var results []*result.Result
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range 10_000 {
		spans := []result.Span{{Name: "one", Seconds: 0.3}, {Name: "other", Seconds: 0.7}}
		r := &result.Result{
			Protocol: fmt.Sprint("p", i%10), Workload: "ycsb", Workers: 1 + i/10%25, Seconds: 1, TxnPerSec: 1e6 * rng.Float64(), Time: spans,
			Params: map[string]result.Value{"theta": result.Value(fmt.Sprint(i / 250 % 20))}, Plan: &result.Plan{Phases: spans, Stages: spans},
			Outcomes: result.Outcomes{Commits: 1000, Aborts: 10, Latency: result.Latency{P50: 1, P99: rng.Int64N(1e6)}},
			Files:    result.Files{Histogram: "a", Profile: "b"},
		}
		results = append(results, r)
	}
	for b.Loop() {
		r, err := Make(b.TempDir(), results, Options{})
		rig.Must(b, err)
		rig.Must(b, r.Save(b.Context()))
	}
}
