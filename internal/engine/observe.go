package engine

import (
	"errors"
	"fmt"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/raw"
)

// observed wraps a protocol for a run that is recorded, scheduled or durable. A
// plain run has no wrapper, and pays nothing for those.
type observed struct {
	core.Protocol
	w *worker
}

func (w *worker) observe(p core.Protocol) core.Protocol {
	if w.log == nil && w.e.hook == nil && !w.e.durable {
		return p
	}
	return &observed{p, w}
}

func (w *worker) step(step raw.Step) {
	if hook := w.e.hook; hook != nil {
		hook.Step(step)
	}
}

// work takes a step whose price is the runtime's or the procedure's.
func (o *observed) work(step raw.Step) {
	was := o.w.lap(working)
	o.w.step(step)
	o.w.lap(was)
}

func (o *observed) stepOn(op raw.Op, row core.Row) {
	o.work(raw.Step{Op: op, Addr: raw.Row(row).Addr(), Size: len(row.Image()), Header: o.w.e.instance.HeaderWords, Key: uint64(row.Key())})
}

func (o *observed) Begin(txn *core.Txn) error {
	position := o.w.e.round.base + int64(txn.Position)
	o.work(raw.Step{Op: raw.OpBegin, Key: uint64(position)})
	if o.w.log != nil {
		o.w.log.Begin(position, o.w.e.config.Stream.at(position).Procedure)
	}
	return o.Protocol.Begin(txn)
}

func checkImage(row core.Row, image []byte, err error) error {
	if err == nil && len(image) != len(row.Image()) {
		return fmt.Errorf("the protocol returned %d bytes for an image of %d", len(image), len(row.Image()))
	}
	return err
}

func (o *observed) Read(row core.Row) ([]byte, error) {
	o.stepOn(raw.OpRead, row)
	image, err := o.Protocol.Read(row)
	o.priceUse(row, image, false)
	if err = checkImage(row, image, err); err == nil && o.w.log != nil {
		o.w.log.Read(row.Key(), image)
	}
	return image, err
}

func (o *observed) Write(row core.Row) ([]byte, error) {
	o.stepOn(raw.OpWrite, row)
	image, err := o.Protocol.Write(row)
	o.priceUse(row, image, true)
	if err = checkImage(row, image, err); err == nil && o.w.log != nil {
		o.w.log.Write(row.Key(), image)
	}
	if o.w.e.durable {
		o.w.changed = append(o.w.changed, row.Key())
	}
	return image, err
}

func (o *observed) Commit() error {
	o.w.step(raw.Step{Op: raw.OpCommit})
	if o.w.log != nil {
		o.w.log.Seal()
	}
	err := o.Protocol.Commit()
	if err == nil && o.w.log != nil {
		o.w.log.Commit()
	}
	if err == nil && o.w.e.durable {
		o.w.noteCommit()
	}
	return err
}

func (o *observed) Abort() {
	o.w.step(raw.Step{Op: raw.OpAbort})
	o.Protocol.Abort()
	o.w.changed = o.w.changed[:o.w.committed]
}

func (o *observed) Validate() error { return validate(o.Protocol) }

// priceLookup tells virtual cores that a row has been found or made.
func (w *worker) priceLookup(row raw.Row, writes, created bool) {
	if t := &w.tables[core.Key(row.ID).Table()]; w.e.indexKind(t.Table) == index.BTree {
		w.step(raw.Step{Op: raw.OpIndex})
	}
	if created {
		w.step(raw.Step{Op: raw.OpInsert})
	}
	w.priceFetch(row, writes)
}

func (w *worker) priceFetch(row raw.Row, writes bool) {
	w.step(raw.Step{Op: raw.OpFetch, Addr: row.Addr(), Size: len(row.Image()), Header: w.e.instance.HeaderWords, Writes: writes, Key: w.e.loadedBytes})
}

// priceUse is for the procedure's work on an image, which may be the row's own.
func (o *observed) priceUse(row core.Row, image []byte, writes bool) {
	if o.w.e.priced && len(image) > 0 {
		if address := raw.Addr(&image[0]); address == raw.Row(row).Addr() {
			o.work(raw.Step{Op: raw.OpTouch, Addr: address, Writes: writes})
		}
		o.work(raw.Step{Op: raw.OpUse, Size: len(image)})
	}
}

// ErrHistoryFull is wrapped by the error of a run that stopped because it had
// recorded all that the checker takes. The data and the statistics are whole.
var ErrHistoryFull = errors.New("the history is full")

// Verify checks the recorded history. The error of one that is not serializable
// is a *history.Anomaly.
func (e *Engine) Verify() error {
	if e.history == nil {
		return errors.New("the run was not recorded")
	}
	anomaly := e.history.Check(history.Data{
		Each: func(visit func(core.Key, []byte)) {
			for i := range e.tables {
				e.tables[i].each(func(id uint64, image []byte) { visit(core.NewKey(i, id), image) })
			}
		},
		Row:       e.config.Stream.Describe,
		Procedure: func(i int) string { return e.schema.Procedures[i].Name },
	})
	if anomaly != nil {
		return anomaly
	}
	return nil
}

// checkBare holds a plan to the promise of its bare phases.
func (p *planning) checkBare() error {
	type use struct {
		queue  int
		txn    int32
		writes bool
	}
	for _, phase := range p.plan.Phases {
		if !phase.Bare {
			continue
		}
		// A key keeps its first user, until a user in that queue writes it.
		users := map[core.Key]use{}
		for q, queue := range phase.Queues {
			for _, txn := range queue {
				for _, a := range p.batch.Txns[txn] {
					first, used := users[a.Key()]
					if !used || first.queue == q && a.Writes() {
						users[a.Key()] = use{q, txn, a.Writes()}
					} else if first.queue != q && (first.writes || a.Writes()) {
						return fmt.Errorf("phase %q runs without concurrency control, but transactions %d and %d, in different queues, conflict on %s",
							phase.Name, first.txn, txn, describe(p.e.schema, a.Key()))
					}
				}
			}
		}
	}
	return nil
}
