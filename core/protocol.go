// Package core is the contract between a concurrency-control protocol and
// Contend's runtime. It is all that the author of a protocol needs to read.
//
// A protocol registers a [Definition]. For each run the runtime calls its Setup
// once, and then makes one [Protocol] value for each worker. The runtime owns
// the indexes, retries, back-off, batches, scans, the checker and the store; the
// protocol only decides who may see and change which [Row], and when.
//
// A protocol takes waiting, time and randomness from its [Worker], and shares
// state through [Word] values or under a lock built on them. It starts no
// goroutine and never sleeps or blocks. That lets many workers share few cores,
// lets a hang be interrupted, and lets the same code run under a deterministic
// scheduler.
//
// Row, Word and Words are opaque: only their methods are part of this contract.
package core

import "errors"

// A Protocol runs one worker's transactions, one attempt at a time.
//
// An attempt is Begin, any number of Read and Write, and then Commit or Abort.
// The runtime passes a row to Read at most once and to Write at most once per
// attempt, and never to Read after Write. Inserts, deletes, missing keys and
// scans all arrive as reads and writes of rows.
//
// After any method returns an error, Commit included, the runtime calls Abort.
// It then retries if the error is an [Abort], and fails the run if not.
// The one exception is [ErrPending].
type Protocol interface {
	// Begin starts an attempt. txn is valid until the attempt ends.
	Begin(txn *Txn) error
	// Read returns the row's image or a copy of it, which must stay unchanged
	// until Commit or Abort, or until the row is passed to Write.
	Read(row Row) ([]byte, error)
	// Write returns the row's current image or a copy of it, for the caller to
	// edit until Commit or Abort.
	Write(row Row) ([]byte, error)
	// Commit makes the edits visible. Once no transaction is running, each row
	// must hold its newest committed image.
	Commit() error
	// Abort discards the edits and releases whatever the attempt holds.
	Abort()
}

// A Validator is a Protocol under which an attempt can read a state that never
// existed, as an optimistic one can. When a procedure rolls back, fails or
// panics, the runtime asks whether to believe it.
type Validator interface {
	// Validate returns an Abort unless the attempt's reads were consistent.
	// It changes no image. The runtime calls Abort next. A [Decider] that cannot tell yet may return
	// ErrPending instead. No Abort follows, and if Decide then returns nil the failure is believed.
	Validate() error
}

// A Finisher is a Protocol that wants to know when the procedure has made its last
// edit of a row, as one that releases locks early does. Not every procedure says.
type Finisher interface {
	// Finished follows Write, once at the most. The procedure may still read the image.
	Finished(row Row) error
}

// ErrPending is what a Decider's Commit returns to put its decision off.
var ErrPending = errors.New("the commit is pending")

// A Decider is a Protocol under a BatchPlanner that can leave a commit open until the end of its
// phase. Its Commit then returns ErrPending, and keeps what the attempt has written. The runtime
// calls no Abort, and goes on to the next transaction.
type Decider interface {
	// Decide is called once the phase is over, on the worker that ran the attempt at a
	// position of the batch. Calls come in the order of the attempts. Each commits its attempt,
	// or returns an Abort. The runtime then plans the aborted ones again: see Batch.Deferred.
	// But in a phase that is Dispatched an Abort only discards the attempt.
	Decide(position int) error
}

// A Dispatcher is a Protocol that says what its worker runs next, in a phase that is Dispatched.
//
// There the runtime retries nothing. An attempt that aborts leaves its transaction parked, and so
// does one that is pending. Next may name a parked transaction again, on any worker, and it then
// starts from the beginning. Decide must abort each of its pending attempts that another has replaced.
//
// A transaction ends when Commit or Decide returns nil, or when it rolls back or goes stale. In the
// last two cases Abort is called though the protocol has returned no error. [ErrDeferred] also ends
// it, as far as this phase goes. Each must end exactly once.
type Dispatcher interface {
	// Next returns the position of the transaction to attempt, or false once the worker is done
	// with the phase. Before it returns it may wait, or do tasks of the protocol's own.
	Next() (position int, more bool)
}

// A Txn is the transaction that an attempt belongs to. A protocol must not
// change it.
type Txn struct {
	// Accesses is the declared access set, with each key once. The procedure
	// may go beyond it unless the protocol's Instance sets Declared.
	Accesses []Access
	// Rows[i] is the row of Accesses[i].
	Rows []Row
	// Timestamp orders transactions by the start of their first attempt. It is
	// unique and not zero, survives retries, and comes from no shared counter.
	Timestamp uint64
	// Attempt is 0 the first time, and counts retries. Under --abort-buffer a worker may
	// run other transactions before a retry, so Timestamp says which one this is. In a phase
	// that is Dispatched, Attempt is always 0 and Timestamp is new, so go by Position there.
	Attempt int
	// Last says that --max-retries gives the transaction up if this attempt aborts, so
	// nothing need be kept for a retry.
	Last bool
	// Position is the transaction's place in its batch, under a BatchPlanner.
	Position int
	// Procedure numbers the workload's types of transaction from zero.
	Procedure int
	// Priority is 0 for an ordinary transaction, and more for an urgent one.
	Priority int
	// ReadOnly says that the procedure is not expected to write. If it does, the protocol
	// must cope, if only by aborting and not believing this on the retry.
	ReadOnly bool
	// Partitions lists those in which the procedure may touch undeclared rows. It is
	// set only for an Instance that is Partitioned or Fenced, and may have repeats.
	Partitions []int
	// Cover returns the slot of the declared row that stands for an undeclared one, or -1. Under
	// Instance.Declared every undeclared row has one, unless the transaction has Partitions.
	Cover func(Row) (slot int)
}

// An Abort is the one kind of error that the runtime retries. Its text is the
// cause under which results count it. A protocol may declare causes of its own.
type Abort string

// The usual causes.
const (
	ErrConflict   Abort = "conflict"   // a lock was refused
	ErrDied       Abort = "died"       // an older transaction was in the way
	ErrDeadlock   Abort = "deadlock"   // waiting would have closed a cycle
	ErrValidation Abort = "validation" // something that was read has changed
)

// ErrDeferred has a transaction planned again, once the plan that it is in has run: see
// Batch.Deferred. That counts as no retry, and happens even if Txn.Last is set. Outside a phase of
// a plan it is a cause like any other.
const ErrDeferred Abort = "deferred"

func (a Abort) Error() string { return "transaction aborted: " + string(a) }
