package cicada

import (
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/engine"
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

// stage runs one transaction, and returns the engine for more.
func stage(t *testing.T, scene func(*protocol, core.Row), options ...string) *engine.Engine {
	t.Helper()
	config := rig.Config(t, rig.Workload(t, "ycsb", "rows=100", "partitions=1"), Name, 1)
	config.Options = rig.Options(options...)
	config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := setup(env)
		plain := instance.New
		instance.New = func(w core.Worker) core.Protocol { return staged{plain(impatient{w}).(*protocol), scene} }
		return instance, err
	}
	e := rig.Open(t, config)
	rig.Run(t, e, 1)
	return e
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
				if p.readOnly != (attempt == 0 || timestamp == reader) {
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

// rewrite commits a write of the row that changes nothing.
func rewrite(t *testing.T, p *protocol, row core.Row) {
	t.Helper()
	_ = p.Begin(&core.Txn{})
	_, err := p.Write(row)
	rig.Must(t, err)
	rig.Must(t, p.Commit())
}

func TestAReadOnlyTransactionStaysBeforeARunningWriterAndStampsNothing(t *testing.T) {
	stage(t, func(p *protocol, row core.Row) {
		p.clock.interval = 0
		writer := p.clock.beginWriting()
		_ = p.Begin(&core.Txn{ReadOnly: true})
		if _, err := p.Read(row); err != nil || p.Commit() != nil {
			t.Error("it aborted")
		}
		if stamp := row.Word(read).Load(); p.now == 0 || p.now >= writer || stamp != 0 {
			t.Errorf("it read at %d beside a writer at %d, and left the stamp %d", p.now, writer, stamp)
		}
		p.clock.endWriting()
	})
}

func TestASnapshotIsNoOlderThanTheLastQuietPoint(t *testing.T) {
	var committed uint64
	e := stage(t, func(p *protocol, row core.Row) {
		p.clock.interval = 1 << 62 // so that only a quiet point moves the snapshot
		_ = p.Begin(&core.Txn{ReadOnly: true})
		if p.now < committed {
			t.Errorf("the snapshot at %d misses the commit at %d", p.now, committed)
		}
		p.Abort()
		rewrite(t, p, row)
		committed = p.now
	})
	rig.Run(t, e, 1)
}

func TestVersionsAreReusedThoughNobodyTakesASnapshot(t *testing.T) {
	stage(t, func(p *protocol, row core.Row) {
		p.clock.interval = 0
		for range 5000 {
			rewrite(t, p, row)
		}
		if p.pool.Len() > 1000 {
			t.Errorf("5000 writes took %d versions", p.pool.Len())
		}
	})
}
