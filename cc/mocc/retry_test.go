package mocc

import (
	"testing"

	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/rig"
)

// A watched protocol compares each retry's list with the rows that its transaction last wrote.
type watched struct {
	*protocol
	t           *testing.T
	wrote       map[uint64][]core.Row
	interleaved *int // retries that followed another transaction
}

func (w watched) Begin(txn *core.Txn) error {
	if txn.Attempt > 0 && txn.Timestamp != w.timestamp {
		*w.interleaved++
	}
	err := w.protocol.Begin(txn)
	for _, row := range w.wrote[txn.Timestamp] {
		if !w.listed(row) {
			w.t.Errorf("a retry's list lacks row %d", row.Key().ID())
		}
	}
	delete(w.wrote, txn.Timestamp)
	return err
}

func (w watched) Write(row core.Row) ([]byte, error) {
	w.wrote[w.timestamp] = append(w.wrote[w.timestamp], row)
	return w.protocol.Write(row)
}

func TestARetryGetsItsOwnListUnderAnAbortBuffer(t *testing.T) {
	rig.OnlySimulates(t)
	config := rig.Simulated(t, rig.Workload(t, "ycsb", "rows=100", "partitions=1", "ops=4"), Name, 8)
	config.Policy.AbortBuffer = 4
	setup, interleaved := config.Protocol.Setup, 0
	config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := setup(env)
		plain := instance.New
		instance.New = func(w core.Worker) core.Protocol {
			return watched{plain(w).(*protocol), t, map[uint64][]core.Row{}, &interleaved}
		}
		return instance, err
	}
	if rig.Run(t, rig.Open(t, config), 500); interleaved == 0 {
		t.Error("no retry followed another transaction")
	}
}
