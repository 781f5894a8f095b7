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
//     kept for a transaction that has ended. A reader of a replaced version leaves no mark.
//   - A mark stays if its reader aborts, and can then abort a pivot needlessly. So a writer first
//     checks without marks or locks, and most that are doomed leave none.
//   - A committer waits for one that is replacing a row which it has read, as in ERMIA's parallel
//     commit. If such waits form a cycle, one of them aborts.
package ssi

import (
	"math"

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

// replaced is Replaced for a reader that commits. It marks a row whose version is still the newest.
//
// It marks the row and then looks for a writer, while a writer locks the row and then looks at the
// mark. So of two that race, at least one sees the other.
func (p *protocol) replaced(row core.Row, commit uint64) (v *versions.Version, known bool) {
	if commit != notYet && !p.Stale(row) {
		versions.Raise(row.Word(readWord), commit)
	}
	return p.Replaced(row)
}

// notYet stands for the timestamp of an attempt that has yet to take one. It leaves no marks.
const notYet = math.MaxUint64

// checkReads plays the part of T1. It returns the earliest commit before the attempt's own that
// has replaced one of its reads, or zero. That is T3, should the attempt be a pivot.
func (p *protocol) checkReads(commit uint64) (earliest uint64, err error) {
	for _, r := range p.reads {
		if r.written {
			continue
		}
		switch v, known := p.replaced(r.row, commit); {
		case !known:
			return 0, core.Refuse(p.worker, r.row.Key(), core.ErrConflict)
		case v == nil:
		case v.Note != 0 && v.Note <= commit:
			return 0, core.Refuse(p.worker, r.row.Key(), errBeforePivot)
		case v.Replaced < commit && (earliest == 0 || v.Replaced < earliest):
			earliest = v.Replaced
		}
	}
	return earliest, nil
}

// check looks for a dangerous structure with the attempt as T1, and then as the pivot.
func (p *protocol) check(commit uint64) (t3 uint64, err error) {
	if t3, err = p.checkReads(commit); t3 == 0 {
		return 0, err
	}
	for i := range p.Writes {
		if row := p.Writes[i].Row; row.Word(readWord).Load() >= t3 {
			return 0, core.Refuse(p.worker, row.Key(), errPivot)
		}
	}
	return t3, nil
}

// Commit takes a read-only transaction's snapshot as its timestamp.
func (p *protocol) Commit() error {
	if len(p.Writes) > 0 {
		if _, err := p.check(notYet); err != nil {
			return err
		}
	}
	commit, err := p.Lock()
	if err != nil {
		return err
	}
	t3, err := p.check(commit)
	if err != nil {
		return err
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
