package adaptive

import (
	"math/bits"

	"github.com/contend-db/contend/cc/internal/deal"
	"github.com/contend-db/contend/core"
)

// hotKeys maps the items of a survey to their clusters. A key may push another out of its
// cell, which leaves the hotter one there more often than not. Workers only read it.
type hotKeys struct{ cells []hotKey }

type hotKey struct {
	key     core.Key // plus one, so that zero is an empty cell
	cluster int32
}

func (h *hotKeys) reset(keys int) { h.cells = deal.Zeroed(h.cells, 4*keys) }

func (h *hotKeys) cell(key core.Key) *hotKey {
	at, _ := bits.Mul64(uint64(key)*0x9e3779b97f4a7c15, uint64(len(h.cells)))
	return &h.cells[at]
}

func (h *hotKeys) put(key core.Key, cluster int32) { *h.cell(key) = hotKey{key + 1, cluster} }

// clusterOf returns the cluster of a transaction's first hot key, and how many keys it looked at.
func (h *hotKeys) clusterOf(txn []core.Access) (cluster int32, looks int) {
	for i, a := range txn {
		if cell := h.cell(a.Key()); cell.key == a.Key()+1 {
			return cell.cluster, i + 1
		}
	}
	return none, len(txn)
}

// picker sends each transaction to its cluster. Those with no hot key go to each in turn.
func (h *hotKeys) picker(batch *core.Batch, clusters int) deal.Picker {
	return func(w core.Worker, first int, queueOf []int32) {
		looks := 0
		for i := range queueOf {
			cluster, looked := h.clusterOf(batch.Txns[first+i])
			if cluster == none {
				cluster = int32((first + i) % clusters)
			}
			queueOf[i] = cluster
			looks += looked
		}
		w.Work(looks)
	}
}
