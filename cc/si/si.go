// Package si is snapshot isolation (Berenson et al., "A Critique of ANSI SQL Isolation
// Levels", SIGMOD 1995). It is not serializable.
//
// A transaction reads the data as it was committed at its start, and buffers its writes. Of two
// concurrent transactions that write one row, only the first to commit does. The invariant:
// reads come from one committed state, and no update is lost. Nothing checks the reads, so two
// transactions that each read what the other writes can both commit. That is write skew.
//
// A write aborts as soon as it finds that another has committed the row first, and does not wait
// for its own commit to find out. Commit timestamps come from one shared counter, as in CCBench.
//
// Departures from CCBench: a write claims its row only at commit, and not when it is made, which
// was slower in simulation. A snapshot is one load of the counter, and not a look at every
// worker. A transaction that only reads does not advance the counter.
package si

import (
	"github.com/contend-db/contend/cc/versions"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "si"

func init() {
	core.Register(core.Definition{
		Name:      Name,
		Summary:   "reads a snapshot; the first committer of a row wins",
		Isolation: core.SnapshotIsolation,
		Setup: func(env core.Env) (core.Instance, error) {
			snapshots := versions.NewSnapshots(env)
			return core.Instance{HeaderWords: versions.SnapshotWords, New: func(w core.Worker) core.Protocol {
				return &protocol{snapshots.Snapshot(w)}
			}}, nil
		},
	})
}

// The Snapshot supplies Begin, Read, Write and Abort.
type protocol struct{ versions.Snapshot }

func (p *protocol) Commit() error {
	commit, err := p.Lock()
	if err == nil {
		p.Install(commit, 0)
	}
	return err
}
