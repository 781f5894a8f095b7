package engine

import (
	"errors"

	"github.com/contend-db/contend/internal/guard"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/table"
)

// Check runs the workload's consistency check on the data as it stands.
func (e *Engine) Check() error {
	return guard.Call(func() error { return e.stream.Workload().Check(snapshot{e.tables, e.tallies()}) })
}

// snapshot is workload.Snapshot.
type snapshot struct {
	*table.Set
	tallies []int64
}

func (s snapshot) Tally(i int) int64 { return s.tallies[i] }

// tallies sums what committed transactions have passed to DB.Tally.
func (e *Engine) tallies() []int64 {
	sums := make([]int64, e.schema.Tallies)
	copy(sums, e.recovered.Tallies)
	for _, w := range e.workers {
		for i, n := range w.attempt.Tallies {
			sums[i] += n
		}
	}
	return sums
}

// Verify checks the recorded history. The error of one that is not serializable
// is a *history.Anomaly.
func (e *Engine) Verify() error {
	if e.history == nil {
		return errors.New("the run was not recorded")
	}
	anomaly := e.history.Check(history.Data{
		Each:      e.tables.EachImage,
		Row:       e.stream.Describe,
		Procedure: func(i int) string { return e.schema.Procedures[i].Name },
	})
	if anomaly != nil {
		return anomaly
	}
	return nil
}
