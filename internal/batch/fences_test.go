package batch

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

func TestADependentTransactionThatListsNoPartitionGetsThemAll(t *testing.T) {
	for _, c := range []struct{ listed, want []int }{{nil, []int{0, 1, 2}}, {[]int{-1, 3}, []int{0, 1, 2}}, {[]int{2, 2, 7}, []int{2}}} {
		list := func(_ *workload.Request, out []int) []int { return append(out, c.listed...) }
		schema := &workload.Schema{Partitions: 3, Procedures: []workload.Procedure{{Dependent: true, Partitions: list}}}
		var l partitionLists
		if got := l.add(schema, 0, new(workload.Request), nil); !slices.Equal(got, c.want) {
			t.Errorf("with the list %v it has %v, want %v", c.listed, got, c.want)
		}
	}
}

func TestAFenceHasOnlyTheNearestTransactionsOfItsPartitions(t *testing.T) {
	txns := []struct {
		dependent  bool
		partitions []int
		after      []int32
	}{
		{false, []int{0}, nil},
		{false, []int{0, 1}, nil},
		{true, []int{0, 1}, []int32{0, 1}},
		{false, []int{0, 1}, []int32{2}},
		{false, []int{2}, nil},
		{true, []int{1}, []int32{3}},
		{true, []int{1}, []int32{5}},
		{false, []int{0}, []int32{2}},
		{true, []int{0, 1, 2}, []int32{3, 7, 6, 4}},
	}
	f := fences{all: make([]core.Fence, len(txns)), lastSeen: make([]int32, len(txns)), queues: make([]fenceQueue, 3)}
	for i, txn := range txns {
		if txn.dependent {
			f.all[i].Partitions = txn.partitions
		}
		f.enqueue(int32(i), txn.partitions)
	}
	for i, txn := range txns {
		if !slices.Equal(f.all[i].After, txn.after) {
			t.Errorf("transaction %d comes after %v, want %v", i, f.all[i].After, txn.after)
		}
	}
}
