package epoch

import (
	"errors"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
)

// A Log is one worker's part of the open epoch.
type Log struct {
	writer *Writer
	counts *meter.Counts

	changed   []core.Key
	committed int // changed[committed:] belong to the running attempt
	bytes     int // of committed changes that the writer has not been told of
	commits   int64

	outcomes []outcome // of the open epoch
	unsynced []outcome // of the epoch that is on its way to the disk

	// One range is being written in the background while the other is filled.
	copies [2]copiedRange
	merger merger
	_      [raw.Line]byte
}

type outcome struct {
	admitted  int64
	procedure int
}

// NewLog adds the next worker. counts gets the latencies of its transactions.
func (w *Writer) NewLog(counts *meter.Counts) *Log {
	l := &Log{writer: w, counts: counts}
	w.logs = append(w.logs, l)
	return l
}

// AddOutcome notes a transaction that has committed or rolled back.
func (l *Log) AddOutcome(procedure int, admitted int64) {
	l.outcomes = append(l.outcomes, outcome{admitted, procedure})
}

func (l *Log) recordLatencies(syncedAt int64) {
	for _, o := range l.unsynced {
		l.counts.Procedures[o.procedure].Record(syncedAt - o.admitted)
	}
	l.unsynced = l.unsynced[:0]
}

// Track returns p with the keys of its committed writes noted in the log.
func (l *Log) Track(p core.Protocol) core.Protocol { return &tracked{p, l} }

type tracked struct {
	core.Protocol
	log *Log
}

func (t *tracked) Write(row core.Row) ([]byte, error) {
	t.log.changed = append(t.log.changed, row.Key())
	return t.Protocol.Write(row)
}

func (t *tracked) Commit() error {
	err := t.Protocol.Commit()
	if err == nil {
		t.log.keep()
		t.log.commits++
	} else if errors.Is(err, core.ErrPending) {
		t.log.keep() // saving a row that has not changed does no harm
	}
	return err
}

func (t *tracked) Abort() {
	t.Protocol.Abort()
	t.log.changed = t.log.changed[:t.log.committed]
}

// CountCommit counts an attempt that was pending, and has committed.
func (l *Log) CountCommit() { l.commits++ }

// keep keeps the attempt's keys. It adds to the epoch's size only now and then, since
// all workers share that counter.
func (l *Log) keep() {
	w := l.writer
	for _, key := range l.changed[l.committed:] {
		l.bytes += w.tables.Tables[key.Table()].Size + 2*raw.StampSize
	}
	l.committed = len(l.changed)
	if l.bytes > maxBytes/16/len(w.logs) {
		if w.bytes.Add(int64(l.bytes)) > maxBytes {
			w.team.NeedQuietPoint()
		}
		l.bytes = 0
	}
}
