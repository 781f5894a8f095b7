package ycsb_test

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/rig"
)

func TestTheSharesOfAShape(t *testing.T) {
	const txns = 4000
	w := rig.Workload(t, "ycsb", "rows=400", "partitions=1", "ops=8", "read-only-share=0.2", "long-share=0.1", "long-ops=50", "blind-share=0.5", "hot-at=3")
	stream := rig.Stream(t, w, txns)
	stream.Prioritize(0.25)
	var classes [3]float64
	var urgent, writes, blind float64
	rig.Must(t, stream.Each(txns, func(req *workload.Request) error {
		classes[req.Procedure]++
		urgent += float64(req.Priority)
		if ordinary := req.Procedure == 0; len(req.Accesses) != []int{8, 8, 50}[req.Procedure] || req.ReadOnly == ordinary ||
			ordinary && slices.Index(req.Accesses, core.Key(0).Writing()) != 2 {
			t.Fatalf("got %+v", req)
		}
		for i, a := range req.Accesses {
			if a.Writes() {
				writes++
				blind += float64(req.Args[0] >> i & 1)
			}
		}
		return nil
	}))
	rig.Near(t, "the read-only share", classes[1]/txns, 0.18, 0.22)
	rig.Near(t, "the long share", classes[2]/txns, 0.08, 0.12)
	rig.Near(t, "the high-priority share", urgent/txns, 0.22, 0.28)
	rig.Near(t, "the blind share of writes", blind/writes, 0.47, 0.53)
}
