package txn

import (
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
)

// This file has the two parts of the run policy that act inside an attempt. Each is a
// wrapper, so a run without them pays nothing.

// delayed is the workload.DB of a run that spends time at each access. The time is spent
// after the access, when the protocol holds whatever it has taken for it. A scan counts
// as one access.
type delayed struct {
	*Attempt
	delay func()
}

// after spends the time, unless the attempt is already over.
func (d *delayed) after() {
	if d.failure == nil {
		d.delay()
	}
}

func (d *delayed) Read(key core.Key) ([]byte, error) {
	payload, err := d.Attempt.Read(key)
	d.after()
	return payload, err
}

func (d *delayed) Write(key core.Key) ([]byte, error) {
	payload, err := d.Attempt.Write(key)
	d.after()
	return payload, err
}

func (d *delayed) Overwrite(key core.Key) ([]byte, error) {
	payload, err := d.Attempt.Overwrite(key)
	d.after()
	return payload, err
}

func (d *delayed) Insert(key core.Key) ([]byte, error) {
	payload, err := d.Attempt.Insert(key)
	d.after()
	return payload, err
}

func (d *delayed) Delete(key core.Key) error {
	err := d.Attempt.Delete(key)
	d.after()
	return err
}

func (d *delayed) Scan(first, last core.Key, limit int) ([]workload.Record, error) {
	records, err := d.Attempt.Scan(first, last, limit)
	d.after()
	return records, err
}

// Placeholders returns rows that have only their keys and slots, for LookUpOnAccess. It
// reuses the memory of rows.
func Placeholders(declared []core.Access, rows []core.Row) []core.Row {
	rows = rows[:0]
	for i, a := range declared {
		rows = append(rows, core.Row{ID: uint64(a.Key()), Use: uint64(i) << 1})
	}
	return rows
}

// LookUpOnAccess returns p with each placeholder replaced by its row when it is first
// accessed. p must not use Txn.Rows.
func (a *Attempt) LookUpOnAccess(p core.Protocol) core.Protocol { return &lookingUp{p, a} }

type lookingUp struct {
	core.Protocol
	a *Attempt
}

func (l *lookingUp) Read(row core.Row) ([]byte, error) { return l.Protocol.Read(l.real(row, false)) }

func (l *lookingUp) Write(row core.Row) ([]byte, error) { return l.Protocol.Write(l.real(row, true)) }

func (l *lookingUp) real(row core.Row, write bool) core.Row {
	if raw.Row(row).Addr() != 0 {
		return row
	}
	config := &l.a.config
	previous := config.Stopwatch.Switch(meter.Indexing)
	found := config.Client.LookUpDeclared(row.Key(), write)
	config.Stopwatch.Switch(previous)
	found.Use = row.Use
	l.a.rows[row.Slot()] = core.Row(found)
	return core.Row(found)
}
