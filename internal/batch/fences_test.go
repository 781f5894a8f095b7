package batch

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/core"
)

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
