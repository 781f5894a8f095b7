package engine

import (
	"errors"
	"fmt"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/raw"
)

const (
	// unadmitted marks a job whose latency starts when a worker gets to it.
	unadmitted = -1

	// errStale ends an attempt that goes beyond its declaration.
	errStale core.Abort = "stale declaration"

	// A transaction whose keys keep moving runs alone after so many tries.
	maxRecons = 4

	// Scans pass over absent rows, so many of them bring the quiet point forward.
	maxVacant = 256
)

// execute takes a transaction to its outcome, or sets it aside as stale.
func (w *worker) execute(j *job) {
	if j.admitted == unadmitted {
		j.admitted = w.clock
	} else if j.admitted > w.clock && w.e.pace.gap > 0 {
		was := w.lap(idling)
		w.idleFor += w.e.waitUntil(j.admitted)
		w.lap(was)
		w.clock = j.admitted
	}
	w.timestamp = max(w.timestamp+1<<workerBits, uint64(w.clock)<<workerBits) &^ (1<<workerBits - 1)
	w.txn.Timestamp, w.txn.Position = w.timestamp|uint64(w.id), int(j.offset)
	counts := &w.procedures[j.request.Procedure]
	planned, recons := w.e.instance.Planner != nil, 0
	w.txn.Partitions = w.txn.Partitions[:0]
	if j.request.Recon && w.strict && !planned && !w.findPartitions(j.request) {
		w.redeclare(j)
	}
	for w.txn.Attempt = 0; ; w.txn.Attempt++ {
		var before [activities]int64
		if w.timing {
			w.turnTo(working)
			before = w.spent
		}
		err := w.try(j)
		if err == nil {
			counts.Commits++
			break
		}
		cause, retry := asAbort(err)
		if !retry {
			if !errors.Is(err, workload.ErrRollback) {
				w.e.must(err)
			}
			counts.Rollbacks++
			break
		}
		counts.Aborts++
		if w.countAbort(cause); w.blamed != 0 {
			w.blame(w.blamed - 1)
		}
		if w.timing {
			w.waste(&before)
		}
		if cause != errStale {
			w.wait(func() { w.backOff(cause) })
		} else if recons++; !planned && recons < maxRecons {
			w.redeclare(j)
		} else {
			w.stale = append(w.stale, job{request: j.request, offset: j.offset, admitted: j.admitted})
			w.e.round.cut.Store(true)
			w.unstick()
			w.clock = w.e.now()
			return
		}
	}
	if hook := w.e.hook; hook != nil {
		hook.Step(raw.Step{Op: raw.OpDone, Key: uint64(w.e.round.base + int64(j.offset))})
	}
	w.unstick()
	w.clock = w.e.now()
	if w.e.durable {
		w.outcomes = append(w.outcomes, outcome{j.admitted, j.request.Procedure})
	} else {
		counts.record(w.clock - j.admitted - w.reads*w.e.tare) // less the stopwatch's share
	}
	if w.clock >= w.nextTick {
		w.tick()
	}
}

func asAbort(err error) (core.Abort, bool) {
	if cause, ok := err.(core.Abort); ok { //nolint:errorlint // the fast path; AsType allocates
		return cause, true
	}
	return errors.AsType[core.Abort](err)
}

// try runs one attempt. It returns nil for a commit.
func (w *worker) try(j *job) error {
	w.begin(j.declared, j.rows)
	err := w.protocol.Begin(&w.txn)
	if err == nil {
		if err = w.call(j.request); w.failed != nil {
			err = w.failed // even if the procedure swallowed it
		} else if err != nil {
			err = w.believe(j.request, err)
		} else {
			err = w.protocol.Commit()
		}
	}
	if err != nil {
		w.protocol.Abort()
	}
	w.finish(err == nil)
	j.rows = w.rows[:len(j.declared)] // keep the room that undeclared rows added
	return err
}

// call runs the procedure. Its panic becomes an error, since a doomed attempt
// may have read a state that the procedure was right not to expect.
func (w *worker) call(req *workload.Request) (err error) {
	defer func() {
		if w.returned || w.inProtocol {
			return
		}
		value := recover()
		if _, unwinding := value.(unwind); unwinding {
			panic(value)
		}
		err = panicError(value)
	}()
	w.returned = false
	err = w.e.schema.Procedures[req.Procedure].Run(w, req)
	w.returned = true
	return err
}

// believe decides what a procedure's rollback, error or panic amounts to.
func (w *worker) believe(req *workload.Request, err error) error {
	if doomed := validate(w.protocol); doomed != nil {
		return doomed
	}
	if errors.Is(err, workload.ErrRollback) || w.e.config.Protocol.Unsafe {
		// With no isolation a procedure may meet anything; the run goes on.
		if w.log != nil {
			w.log.Rollback()
		}
		return workload.ErrRollback
	}
	return fmt.Errorf("procedure %s: %w", w.e.schema.Procedures[req.Procedure].Name, err)
}

func validate(p core.Protocol) error {
	if validator, ok := p.(core.Validator); ok {
		return validator.Validate()
	}
	return nil
}
