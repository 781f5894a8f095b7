package runner

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/history"
)

// check verifies the run's history, if it has one, and then its data. fault says what is
// wrong with them, and err why the sweep cannot go on.
func (r *Runner) check(ctx context.Context, e *engine.Engine, j *Job, res *result.Result) (fault, err error) {
	files := path.Join("runs", j.Name())
	if j.savesHistory {
		res.Files.History = path.Join(files, "history.edn")
		if err := interruptibly(ctx, e, func() error { return saveHistory(e, filepath.Join(r.Dir, res.Files.History)) }); err != nil {
			return nil, err
		}
	}
	if !j.KeepsDataWhole() && !res.Unsafe {
		r.notice(res, "the data check is left out for %s, since %s needs %s", res.Protocol, res.Workload, j.Stream().Schema().Needs)
	}
	var admitted []*history.Anomaly
	fault = interruptibly(ctx, e, func() (err error) {
		if j.config.Record {
			admitted, err = e.Judge()
		}
		if err != nil || !j.KeepsDataWhole() {
			return err
		}
		if err := e.Check(); err != nil {
			return fmt.Errorf("the data check failed: %w", err)
		}
		return nil
	})
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	res.Verified = res.Recorded && fault == nil
	for _, anomaly := range admitted {
		res.Admitted = append(res.Admitted, string(anomaly.Kind))
	}
	if anomaly, ok := errors.AsType[*history.Anomaly](fault); ok {
		res.Files.Counterexample = path.Join(files, "counterexample.dot")
		err = os.WriteFile(filepath.Join(r.Dir, res.Files.Counterexample), []byte(anomaly.Graphviz()), 0o666)
	}
	return fault, err
}

func saveHistory(e *engine.Engine, path string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(e.WriteHistory(file), file.Close())
}

// interruptibly runs a check that cannot be stopped, and stops waiting for it on Ctrl-C.
func interruptibly(ctx context.Context, e *engine.Engine, check func() error) error {
	done := make(chan error, 1)
	go func() { done <- check() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		e.Abandon()
		return ctx.Err()
	}
}
