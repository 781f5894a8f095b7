package engine

import (
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// trial is the protocol of a reconnaissance: it takes no locks, and hands out
// private copies that are thrown away. What it reads may be stale or torn, which
// at worst makes a wrong declaration, and the real attempt catches that.
type trial struct {
	core.InPlace
	copies core.Copies
}

func (t *trial) Read(row core.Row) ([]byte, error) {
	image := t.copies.For(row)
	row.CopyTo(image)
	return image, nil
}

func (t *trial) Write(row core.Row) ([]byte, error) { return t.Read(row) }

// reconnoitre appends to out the request's declaration, completed with the rows
// that a trial run touches.
func (w *worker) reconnoitre(req *workload.Request, out []core.Access) []core.Access {
	protocol, strict := w.protocol, w.strict
	w.protocol, w.strict = &w.trial, false
	w.trial.copies.Reset()
	w.begin(nil, w.trialRows[:0])
	_ = w.call(req) // an error only leaves the declaration short
	w.finish(false)
	w.protocol, w.strict, w.trialRows = protocol, strict, w.rows
	w.recons++

	start := len(out)
	for i, row := range w.rows {
		if w.slots[i].writable {
			out = append(out, row.Key().Writing())
		} else {
			out = append(out, row.Key().Reading())
		}
	}
	out = append(out, req.Accesses...)
	return out[:start+len(w.keys.normalize(w.e.schema, out[start:]))]
}

// redeclare replaces the job's declaration with a fresh one.
func (w *worker) redeclare(j *job) {
	defer w.lap(w.lap(analysing))
	j.scratch = w.reconnoitre(j.request, j.scratch[:0])
	j.declared = j.scratch
	w.resolveRows(j)
	w.hints.Issue()
}

// rerun runs a stale job, trusting its declaration for prefetching only.
func (w *worker) rerun(stale job) {
	j := &w.ring[0]
	j.request, j.offset, j.admitted = stale.request, stale.offset, stale.admitted
	j.declared, w.strict = j.request.Accesses, false
	began := w.e.now()
	w.resolveRows(j)
	w.hints.Issue()
	w.execute(j)
	w.busyFor += w.e.now() - began
}

// findPartitions sets Txn.Partitions, if the protocol goes by partitions and those of
// the request are known. It reports whether they take the place of a reconnaissance.
func (w *worker) findPartitions(req *workload.Request) bool {
	schema := w.e.schema
	list := schema.Procedures[req.Procedure].Partitions
	switch {
	case !w.e.instance.Partitioned:
		return false
	case schema.Partitions == 1:
		w.txn.Partitions = append(w.txn.Partitions, 0)
	case list != nil:
		w.txn.Partitions = slices.DeleteFunc(list(req, w.txn.Partitions), func(p int) bool { return p < 0 || p >= schema.Partitions })
	}
	return len(w.txn.Partitions) > 0
}

// inPartitions reports whether Txn.Partitions allows an access to a row.
func (w *worker) inPartitions(key core.Key, write bool) bool {
	if len(w.txn.Partitions) == 0 {
		return false
	}
	partition := partitionOf(w.e.schema, key)
	return partition < 0 && !write || slices.Contains(w.txn.Partitions, partition)
}
