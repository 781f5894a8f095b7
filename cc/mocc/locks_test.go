package mocc

import (
	"cmp"
	"slices"
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/rig"
)

// A staged protocol plays a scene with a transaction's rows, before that transaction begins.
type staged struct {
	*protocol
	scene func(*locks, []core.Row)
}

func (s staged) Begin(txn *core.Txn) error {
	s.scene(&s.locks, slices.SortedFunc(slices.Values(txn.Rows), func(a, b core.Row) int { return cmp.Compare(a.Key(), b.Key()) }))
	return s.protocol.Begin(txn)
}

func TestManyLocksAreKeptForAFreeOneOutOfOrder(t *testing.T) {
	scene := func(l *locks, rows []core.Row) {
		for above, want := range map[int]int{mostReleased: 1, mostReleased + 1: mostReleased + 2} {
			for _, row := range rows[1 : 1+above] {
				l.lock(row, false)
			}
			if at := l.lock(rows[0], true); at != 0 || len(l.held) != want {
				t.Errorf("below %d locks it took place %d of %d, want the first of %d", above, at, len(l.held), want)
			}
			l.releaseFrom(0)
		}
	}
	config := rig.Config(t, rig.Workload(t, "ycsb", "rows=1000", "partitions=1", "theta=0", "ops=110"), Name, 1)
	setup := config.Protocol.Setup
	config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := setup(env)
		plain := instance.New
		instance.New = func(w core.Worker) core.Protocol { return staged{plain(w).(*protocol), scene} }
		return instance, err
	}
	rig.Run(t, rig.Open(t, config), 1)
}
