package txn_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	_ "github.com/contend-db/contend/cc/all"
	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/kit/kittest"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/step"
	"github.com/contend-db/contend/internal/txn"
)

func TestWithoutTheGuardsTheCheckerFindsPhantoms(t *testing.T) {
	rig.OnlySimulates(t)
	txn.GuardGaps(false)
	defer txn.GuardGaps(true)
	for _, protocol := range []string{"nowait", "occ"} {
		err := cctest.Check(protocol, 1)
		if anomaly, ok := errors.AsType[*history.Anomaly](err); !ok || anomaly.Kind != history.Phantom && anomaly.Kind != history.RangeSkew {
			t.Errorf("%s: got %v, want a phantom", protocol, err)
		}
	}
}

// A list is a scanned table with the given ids. Each transaction gets its position.
type list struct {
	groupBits uint
	ids       []uint64
	run       func(db workload.DB, position uint64) error
}

func (l *list) Schema() workload.Schema {
	return workload.Schema{
		Tables: []workload.Table{{Name: "list", Size: 8, Rows: len(l.ids), Scanned: true, GroupBits: l.groupBits}}, LoadParts: 1, Fresh: true,
		Procedures: []workload.Procedure{{Name: "run", Run: func(db workload.DB, r *workload.Request) error { return l.run(db, r.Args[0]) }}},
	}
}

func (l *list) Load(_ int, _ *rand.Rand, put func(core.Key) []byte) {
	for _, id := range l.ids {
		put(core.NewKey(0, id))
	}
}

func (*list) Generate(position int64, _ *rand.Rand, r *workload.Request) {
	r.Args = append(r.Args, uint64(position))
}

func (*list) Check(workload.Snapshot) error { return nil }

func TestAScanAtTheEndOfAGroupStaysInItsRange(t *testing.T) {
	w := &list{groupBits: 4, ids: []uint64{14}, run: func(db workload.DB, _ uint64) error {
		for _, c := range []struct{ first, last, rows uint64 }{{15, 15, 0}, {14, 15, 1}, {15, 14, 1}, {15, 0, 1}, {0, 13, 0}} {
			if found, err := db.Scan(core.NewKey(0, c.first), core.NewKey(0, c.last), 0); err != nil || uint64(len(found)) != c.rows {
				t.Errorf("from %d to %d: got %v, %v, want %d rows", c.first, c.last, found, err, c.rows)
			}
		}
		return nil
	}}
	rig.Run(t, rig.Open(t, rig.Config(t, w, "nowait", 1)), 1)
}

func TestAppendsDoNotStarveAScanOfThePast(t *testing.T) {
	const rows, appends = 5000, 4500
	appended, meanwhile := 0, 0 // virtual cores take turns
	w := &list{run: func(db workload.DB, position uint64) error {
		if position > 0 {
			appended++
			_, err := db.Insert(core.NewKey(0, rows+position))
			return err
		}
		found, err := db.Scan(core.NewKey(0, 0), core.NewKey(0, core.MaxID), 0)
		rig.Near(t, "the rows found", float64(len(found)), rows, rows+1)
		meanwhile = appended
		return err
	}}
	for id := range uint64(rows) {
		w.ids = append(w.ids, id)
	}
	config := rig.Simulated(t, w, "mvto", 2)
	config.Record = true
	e := rig.Open(t, config)
	rig.Run(t, e, appends)
	rig.Verify(t, e)
	rig.Near(t, "the appends during the scan", float64(meanwhile), 100, appends/2)
}

type beforeRead struct {
	core.Protocol
	call func(core.Row)
}

func (p beforeRead) Read(row core.Row) ([]byte, error) {
	p.call(row)
	return p.Protocol.Read(row)
}

// Row 7 appears just before the scan reads its guard. Just before the scan reads row
// 7, that row guards the insert of row 6, and is deleted.
func TestAScanSearchesBelowARowThatCameAndWent(t *testing.T) {
	allowed, done := uint64(0), uint64(0) // of the other transactions; virtual cores take turns
	var cores step.Scheduler
	w := &list{groupBits: 4, run: func(db workload.DB, position uint64) (err error) {
		if position == 0 {
			found, err := db.Scan(core.NewKey(0, 0), core.NewKey(0, 9), 0)
			if err == nil && (len(found) != 1 || found[0].Key.ID() != 6) {
				t.Errorf("got %v, want row 6", found)
			}
			return err
		}
		for allowed < position || done < position-1 {
			cores.Step(step.Step{Op: step.Pause})
		}
		if position < 3 {
			_, err = db.Insert(core.NewKey(0, 8-position))
		} else {
			err = db.Delete(core.NewKey(0, 7))
		}
		done++
		return err
	}, ids: []uint64{16}}
	config := rig.Simulated(t, w, "waitsfor", 4)
	cores = config.Scheduler
	setup := config.Protocol.Setup
	config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := setup(env)
		inner := instance.New
		instance.New = func(worker core.Worker) core.Protocol {
			return beforeRead{inner(worker), func(row core.Row) {
				for allowed = max(allowed, map[uint64]uint64{15: 1, 7: 3}[row.Key().ID()]); done < allowed; {
					worker.Pause(core.Wait{})
				}
			}}
		}
		return instance, err
	}
	rig.Run(t, rig.Open(t, config), 4)
}

func TestTheKitNoticesAScanThatDoesNotSearchBelowADeletedGuard(t *testing.T) {
	rig.OnlySimulates(t)
	txn.SearchBelow(false)
	defer txn.SearchBelow(true)
	for _, protocol := range []string{"occ", "waitsfor"} {
		subject, err := kit.NewSubject(protocol, nil)
		rig.Must(t, err)
		kittest.Catches(t, subject, "deleted-guard")
	}
}
