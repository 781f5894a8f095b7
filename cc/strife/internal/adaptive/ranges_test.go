package adaptive

import (
	"testing"

	"github.com/contend-db/contend/core"
)

func TestOnlyATransactionInsideOneClustersRangesIsConflictFree(t *testing.T) {
	r := ranges{starts: []core.Key{0, 10, 20, 30, 40, endOfKeys}, owners: []int32{0, 1, none, 0, none}}
	read, write := core.Key.Reading, core.Key.Writing
	for _, c := range []struct {
		txn          []core.Access
		cluster      int32
		conflictFree bool
	}{
		{[]core.Access{write(0), write(9), read(39), read(25)}, 0, true},
		{[]core.Access{write(10), write(19)}, 1, true},
		{[]core.Access{read(20), read(1<<63 - 1)}, none, true},
		{[]core.Access{write(9), read(10)}, none, false},
		{[]core.Access{write(10), read(9)}, none, false},
		{[]core.Access{write(19), write(20)}, none, false},
		{[]core.Access{read(20), write(21)}, none, false},
	} {
		if cluster, conflictFree, _ := r.clusterOf(c.txn); cluster != c.cluster || conflictFree != c.conflictFree {
			t.Errorf("%v has cluster %d and conflict-free %v", c.txn, cluster, conflictFree)
		}
	}
}
