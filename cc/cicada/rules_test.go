package cicada

import (
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/rig"
)

// A staged protocol plays a scene with a transaction's first row, before that transaction begins.
type staged struct {
	*protocol
	scene func(*protocol, core.Row)
}

func (s staged) Begin(txn *core.Txn) error {
	s.scene(s.protocol, txn.Rows[0])
	return s.protocol.Begin(txn)
}

// impatient fails a test that waits.
type impatient struct{ core.Worker }

func (impatient) Pause(w core.Wait) { panic("it waits for " + w.For) }

func stage(t *testing.T, scene func(*protocol, core.Row), options ...string) {
	t.Helper()
	config := rig.Config(t, rig.Workload(t, "ycsb", "rows=100", "partitions=1"), Name, 1)
	config.Options = rig.Options(options...)
	config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := setup(env)
		plain := instance.New
		instance.New = func(w core.Worker) core.Protocol { return staged{plain(impatient{w}).(*protocol), scene} }
		return instance, err
	}
	rig.Run(t, rig.Open(t, config), 1)
}

func TestAReaderCommitsPastALaterPendingWrite(t *testing.T) {
	stage(t, func(p *protocol, row core.Row) {
		_ = p.Begin(&core.Txn{})
		before := row.Word(written).Load()
		row.Word(written).Store(p.now + 1<<clockShift | pending)
		if _, err := p.Read(row); err != nil || p.Commit() != nil {
			t.Error("it aborted")
		}
		row.Word(written).Store(before)
	}, "cicada.later-write=skip")
}

func TestOnlyTheTransactionThatWroteIsNotBelievedToBeReadOnly(t *testing.T) {
	const writer, reader = 1, 2
	stage(t, func(p *protocol, row core.Row) {
		for attempt := range 3 {
			for _, timestamp := range []uint64{writer, reader} {
				_ = p.Begin(&core.Txn{Timestamp: timestamp, Attempt: attempt, ReadOnly: true})
				if attempt > 0 && p.readOnly != (timestamp == reader) {
					t.Errorf("attempt %d of transaction %d: readOnly is %v", attempt, timestamp, p.readOnly)
				}
				if attempt == 0 && timestamp == writer {
					_, _ = p.Write(row)
				}
				p.Abort()
			}
		}
	})
}
