// Package ssi is serializable snapshot isolation (Cahill, Röhm and Fekete, "Serializable
// Isolation for Snapshot Databases", SIGMOD 2008).
//
// It is snapshot isolation, with a watch on anti-dependencies: T1 -> T2 if T1 has read a version
// that T2 replaces. Every cycle that snapshot isolation admits has a dangerous structure
// T1 -> T2 -> T3, in which T3 commits first (Fekete et al., TODS 2005). T2 is its pivot. The
// invariant: of T1 and T2, whichever comes to commit last aborts.
//
// Departures:
//
//   - It has the two refinements of Ports and Grittner (VLDB 2012). A structure counts only if
//     T3 did commit first, and under a read-only T1 only if that was before T1's snapshot.
//   - There are no SIREAD locks. A reader marks its rows when it commits, with its timestamp. A
//     pivot leaves T3's timestamp on the versions that it replaces. So nothing has to be
//     kept for a transaction that has ended. A mark is on the row and not on a version, and it stays
//     if the reader aborts. Both can abort a pivot needlessly.
//   - A writer that finds a row which it has read locked by another committer aborts, since
//     waiting could deadlock.
package ssi

import (
	"github.com/contend-db/contend/cc/versions"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "ssi"

const (
	errPivot       core.Abort = "pivot"
	errBeforePivot core.Abort = "read before a pivot"
)

// readWord is the header word with the latest timestamp of a reader that has tried to commit.
const readWord = versions.SnapshotWords

func init() {
	core.Register(core.Definition{
		Name:    Name,
		Summary: "snapshot isolation that aborts a transaction in each dangerous structure",
		Setup: func(env core.Env) (core.Instance, error) {
			snapshots := versions.NewSnapshots(env)
			return core.Instance{HeaderWords: readWord + 1, ReadsWriteHeader: true, New: func(w core.Worker) core.Protocol {
				return &protocol{Snapshot: snapshots.Snapshot(w), worker: w}
			}}, nil
		},
	})
}

type protocol struct {
	versions.Snapshot
	worker core.Worker
	reads  []read
	readAt core.Slots[int32] // a row's place in reads
}

type read struct {
	row     core.Row
	written bool // by this attempt too, so that nobody else can have replaced it
}

func (p *protocol) Begin(txn *core.Txn) error {
	p.reads = p.reads[:0]
	return p.Snapshot.Begin(txn)
}

func (p *protocol) Read(row core.Row) ([]byte, error) {
	p.readAt.Set(row, int32(len(p.reads)))
	p.reads = append(p.reads, read{row: row})
	return p.Snapshot.Read(row)
}

func (p *protocol) Write(row core.Row) ([]byte, error) {
	if row.Upgrade() {
		p.reads[p.readAt.Get(row)].written = true
	}
	return p.Snapshot.Write(row)
}

// checkReads plays the part of T1. It returns the earliest commit that has replaced one of the
// attempt's reads, or zero. That is T3, should the attempt be a pivot.
//
// It marks a row and then looks for a writer, while a writer locks the row and then looks at the
// mark. So of two that race, at least one sees the other.
func (p *protocol) checkReads(commit uint64) (earliest uint64, err error) {
	for _, r := range p.reads {
		if r.written {
			continue
		}
		versions.Raise(r.row.Word(readWord), commit)
		switch v, known := p.Replaced(r.row); {
		case !known:
			return 0, core.Refuse(p.worker, r.row.Key(), core.ErrConflict)
		case v == nil:
		case v.Note != 0 && v.Note <= commit:
			return 0, core.Refuse(p.worker, r.row.Key(), errBeforePivot)
		case earliest == 0 || v.Replaced < earliest:
			earliest = v.Replaced
		}
	}
	return earliest, nil
}

// Commit takes a read-only transaction's snapshot as its timestamp.
func (p *protocol) Commit() error {
	commit, err := p.Lock()
	if err != nil {
		return err
	}
	t3, err := p.checkReads(commit)
	if err != nil {
		return err
	}
	for i := 0; i < len(p.Writes) && t3 != 0; i++ {
		if row := p.Writes[i].Row; row.Word(readWord).Load() >= t3 {
			return core.Refuse(p.worker, row.Key(), errPivot)
		}
	}
	p.Install(commit, t3)
	return nil
}

// Validate is for an attempt that rolls back. It counts as read-only, over all its rows.
func (p *protocol) Validate() error {
	for i := range p.reads {
		p.reads[i].written = false
	}
	for _, w := range p.Writes {
		p.reads = append(p.reads, read{row: w.Row})
	}
	_, err := p.checkReads(p.Start)
	return err
}
