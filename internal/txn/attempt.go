// Package txn runs one attempt of a transaction. An [Attempt] is the workload.DB that a
// procedure sees. It turns the procedure's reads, writes, inserts, deletes and scans
// into the protocol's calls: Begin, Read, Write, and Commit or Abort.
//
// Each row that an attempt touches has a slot. The declared rows come first, in the
// order of the declaration, and other rows follow as they are met. A slot remembers the
// image that the protocol returned, so the protocol is asked at most once to read a row
// and at most once to write it.
//
// Some protocols protect only what a transaction declares. Under those an attempt that
// goes beyond its declaration ends with [ErrStale], and [Attempt.Reconnoitre] finds a
// better declaration by a trial run.
//
// The package knows nothing of retries, batches or other workers.
package txn

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/guard"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/keymap"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
	"github.com/contend-db/contend/internal/table"
)

// Config is what one worker's attempts work with.
type Config struct {
	Tables    *table.Set
	Client    *table.Client
	Stopwatch *meter.Stopwatch
	Counts    *meter.Counts
	// Log is nil unless the run is recorded.
	Log *history.Log
	// Unsafe says that the protocol claims no isolation.
	Unsafe bool
	// Tolerant says that it claims less than the procedures need.
	Tolerant bool
	// NeedQuietPoint is called when many deleted rows are waiting to be reclaimed.
	NeedQuietPoint func()
	// Delay, if set, is called after each access.
	Delay func()
}

// KeepsDataWhole reports whether a protocol has the isolation that a workload needs. If
// not, the workload's check says nothing.
func KeepsDataWhole(protocol core.Definition, schema *workload.Schema) bool {
	needs := schema.Needs
	if needs == core.StrictSerializable {
		needs = core.Serializable // data cannot show the difference
	}
	return !protocol.Unsafe && protocol.Isolation.Implies(needs)
}

// Control is the concurrency control that an attempt runs under.
type Control struct {
	Protocol core.Protocol
	// Validator is nil unless the protocol lets an attempt read an inconsistent state.
	Validator core.Validator
	// Finisher is nil unless the protocol wants to know of finished edits.
	Finisher core.Finisher
	// DeclaredOnly says that the protocol protects only the declared rows.
	DeclaredOnly bool
}

// An Attempt is one worker's running transaction. It is reused for every attempt.
type Attempt struct {
	Control
	// Txn is what the protocol sees. The caller sets all but Accesses and Rows.
	Txn core.Txn
	// Tallies sums what committed transactions have passed to Tally.
	Tallies []int64

	config Config
	db     workload.DB // what procedures get: the attempt itself, or a wrapper
	tables []table.Table
	homes  *[core.MaxTables]raw.Array

	rows  []core.Row // by slot
	slots []slot
	// nextDeclared is the slot that the procedure probably wants next. While it follows
	// its declaration, nobody needs keys, so that map is filled only on demand.
	nextDeclared int
	// Before each of the first so many declared accesses, a later row is asked for again.
	refetched  int
	keys       keymap.Map // from a key to its slot
	keysFilled bool

	failure error    // once it is set, the protocol is asked nothing more
	blamed  core.Key // the row that the attempt aborts over, plus one
	misses  int64    // accesses that found no row
	deltas  []int64  // to add to Tallies on commit
	// pending has the misses and the deltas of each attempt that awaits Decide, from decided on.
	pending []int64
	decided int
	// Failure is what the last attempt amounts to if it was pending, and is decided for: nil for a
	// commit, and otherwise what Run would have returned for its procedure's failure.
	Failure error

	inProtocol bool // a panic now is the protocol's, and not the procedure's
	returned   bool // the procedure did not panic

	ownGap  core.Key // from here to the end of its group nobody else can insert
	records []workload.Record
	entries []index.Entry
	passed  []core.Key // by the last scan, if the run is recorded

	trial trial
}

type slot struct {
	image    []byte // as the protocol returned it; nil if it has not been asked
	writable bool
	finished bool // it was writable, and the procedure has promised to edit it no more
	created  bool // this attempt made the row
	unfilled bool // and has not inserted into it
}

// Init prepares a zero Attempt.
func (a *Attempt) Init(config Config) {
	a.config, a.tables, a.homes = config, config.Tables.Tables, &config.Tables.Homes
	a.db, a.Txn.Cover = a, a.coverOf
	if config.Delay != nil {
		a.db = &delayed{a, config.Delay}
	}
	a.Tallies = make([]int64, config.Tables.Schema.Tallies)
	a.deltas = make([]int64, config.Tables.Schema.Tallies)
}

// Run makes one attempt. rows are those of the declaration. It returns nil for a commit,
// a core.Abort for an attempt to retry, workload.ErrRollback for a rollback, and
// core.ErrPending for one that awaits Decide. Any other error should fail the run.
func (a *Attempt) Run(req *workload.Request, declared []core.Access, rows *[]core.Row) error {
	a.begin(declared, *rows)
	err := a.Protocol.Begin(&a.Txn)
	if err == nil {
		err = a.runAndCommit(req)
	}
	if err != nil && err != core.ErrPending { //nolint:errorlint // it is never wrapped
		a.Protocol.Abort()
	}
	if err == core.ErrPending { //nolint:errorlint // as above
		a.pending = append(append(a.pending, a.misses), a.deltas...)
	}
	a.end(err == nil)
	*rows = a.rows[:len(declared)] // keeps the room that undeclared rows have added
	return err
}

func (a *Attempt) runAndCommit(req *workload.Request) error {
	err := a.callProcedure(req)
	switch {
	case a.failure != nil:
		return a.failure // even if the procedure swallowed it
	case err != nil:
		return a.validateFailure(req, err)
	}
	a.Failure = nil
	return a.Protocol.Commit()
}

func (a *Attempt) begin(declared []core.Access, rows []core.Row) {
	a.Txn.Accesses, a.Txn.Rows = declared, slices.Clip(rows)
	a.rows = rows
	a.slots = slices.Grow(a.slots[:0], len(rows))[:len(rows)]
	clear(a.slots)
	a.nextDeclared, a.keysFilled = 0, false
	if !a.config.Tables.NoPrefetch && !raw.KeepsPrefetches {
		a.refetched = len(declared) - table.RefetchAhead
	}
	a.failure, a.blamed, a.misses = nil, 0, 0
	a.ownGap, a.records = 0, a.records[:0]
	a.config.Client.ExpectNothing()
}

// end settles the attempt's tallies, and notes the rows that it leaves absent.
func (a *Attempt) end(committed bool) {
	if committed {
		a.config.Counts.Misses += a.misses
	}
	for i, delta := range a.deltas {
		if committed {
			a.Tallies[i] += delta
		}
		a.deltas[i] = 0
	}
	for i := len(a.Txn.Accesses); i < len(a.slots); i++ {
		if s := &a.slots[i]; s.unfilled || s.created && !committed {
			a.config.Client.NoteAbsent(a.rows[i].Key())
		}
	}
}

// Decided settles the tallies of the oldest pending attempt.
func (a *Attempt) Decided(committed bool) {
	own := a.pending[a.decided:][:1+len(a.deltas)]
	if committed {
		a.config.Counts.Misses += own[0]
		for i, delta := range own[1:] {
			a.Tallies[i] += delta
		}
	}
	if a.decided += len(own); a.decided == len(a.pending) {
		a.pending, a.decided = a.pending[:0], 0
	}
}

// callProcedure turns the procedure's panic into an error. An attempt that is going to
// abort may have read a state that never existed, and the procedure cannot expect that.
func (a *Attempt) callProcedure(req *workload.Request) (err error) {
	defer func() {
		if a.returned || a.inProtocol {
			return
		}
		value := recover()
		if _, unwinding := value.(step.Unwind); unwinding {
			panic(value)
		}
		err = guard.PanicError(value)
	}()
	a.returned = false
	err = a.config.Tables.Schema.Procedures[req.Procedure].Run(a.db, req)
	a.returned = true
	return err
}

// validateFailure decides what a procedure's rollback, error or panic amounts to. If the
// attempt's reads were inconsistent, it amounts to an abort.
func (a *Attempt) validateFailure(req *workload.Request, err error) error {
	var doubt error
	if a.Validator != nil {
		doubt = a.Validator.Validate()
	}
	pending := doubt == core.ErrPending //nolint:errorlint // it is never wrapped
	if doubt != nil && !pending {
		return doubt
	}
	// With too little isolation a procedure may meet anything, and the run goes on.
	a.Failure = workload.ErrRollback
	if !errors.Is(err, workload.ErrRollback) && !a.config.Tolerant {
		a.Failure = fmt.Errorf("procedure %s: %w", a.config.Tables.Schema.Procedures[req.Procedure].Name, err)
	}
	if a.config.Log != nil {
		a.config.Log.Rollback(pending)
	}
	return cmp.Or(doubt, a.Failure)
}

// fail makes every later access of the attempt return err.
func (a *Attempt) fail(err error) error {
	a.failure = err
	a.nextDeclared = math.MaxInt // so that nextSlot need not look at failure
	return err
}

// Blame names the row that the coming abort is over.
func (a *Attempt) Blame(key core.Key) { a.blamed = key + 1 }

// ForgetBlame starts a decision that has blamed no row yet.
func (a *Attempt) ForgetBlame() { a.blamed = 0 }

// Blamed returns the row that the last attempt aborted over, if that is known.
func (a *Attempt) Blamed() (key core.Key, known bool) { return a.blamed - 1, a.blamed != 0 }

func (a *Attempt) describe(key core.Key) string { return table.Describe(a.config.Tables.Schema, key) }
