package smallbank

import (
	"testing"

	"github.com/contend-db/contend/cc/occ"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/rig"
)

func TestTheMixRunsAndALostCentIsFound(t *testing.T) {
	w := &rig.Variant{Workload: rig.Workload(t, Name, "accounts=1000")}
	e := rig.Open(t, rig.Config(t, w, occ.Name, 4))
	stats := rig.Run(t, e, 5000)
	for i, p := range stats.Procedures {
		want := float64(transactions[i].percent)
		rig.Near(t, transactions[i].name, float64(p.Commits+p.Rollbacks)/50, want-2, want+2)
	}
	if stats.Rollbacks == 0 || stats.Stale != 0 {
		t.Errorf("%d rollbacks and %d stale declarations", stats.Rollbacks, stats.Stale)
	}
	w.Inspect = func(data workload.Snapshot) { *workload.As[int64](data.Get(core.NewKey(checking, 999)))-- }
	rig.Fails(t, e.Check(), "the balances add up to")
}

func TestLoweredOptionsAreRecordedAndTold(t *testing.T) {
	schema := rig.Workload(t, Name, "accounts=2").Schema()
	if schema.Options["hot-accounts"] != "2" || schema.Options["partitions"] != "2" || len(schema.Notices) != 2 {
		t.Errorf("the options in effect are %v, with the notices %q", schema.Options, schema.Notices)
	}
}
