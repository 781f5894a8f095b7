package runner

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/budget"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/sim"
)

// A limit is the memory that a run may take.
type limit struct {
	bytes int64
	// source completes "needs so much, and ...".
	source string
}

// memoryLimit is --memory-limit or else the free memory, but never more than the
// system would let the process have.
func memoryLimit(x *sweep.Experiment) limit {
	l := limit{machine.FreeMemory(), "this machine has free"}
	if x.Given("memory-limit") {
		l = limit{x.Int("memory-limit"), "--memory-limit allows"}
	}
	if bytes, name := machine.MemoryCap(); bytes <= l.bytes {
		l = limit{bytes, name + " leaves"}
	}
	return l
}

func size(bytes float64) string {
	if bytes < 1<<30 {
		return fmt.Sprintf("%.0f MiB", bytes/(1<<20))
	}
	return fmt.Sprintf("%.1f GiB", bytes/(1<<30))
}

// newWorkload makes a workload, and gives up if that passes the limit, as reading a
// large trace can. The reading cannot be stopped, so the process should then end.
func (l limit) newWorkload(d workload.Definition, values core.Values) (workload.Workload, error) {
	var w workload.Workload
	done := make(chan error, 1)
	go func() {
		var err error
		w, err = d.New(values)
		done <- err
	}()
	ticker := time.NewTicker(2 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case err := <-done:
			return w, err
		case <-ticker.C:
			// A slice that grows takes its new room in one step.
			if heapPasses(l.bytes * 2 / 3) {
				return nil, fmt.Errorf("%s needs more memory to read its input, and %s %s", d.Name, l.source, size(float64(l.bytes)))
			}
		}
	}
}

// heapPasses reports whether the heap has more than so many bytes, apart from its garbage.
func heapPasses(bytes int64) bool {
	if budget.HeapBytes() <= bytes {
		return false
	}
	runtime.GC()
	return budget.HeapBytes() > bytes
}

// storeBytes allows for the store's memory tables and two epochs.
const storeBytes = 400 << 20

// weigh refuses a job that cannot fit, and guesses its time.
func (p *planner) weigh(j *Job) error {
	bytes, err := engine.Estimate(j.config)
	if err != nil {
		return err
	}
	j.Expected = j.guessTime(bytes)
	accesses := float64(j.measure.Txns+j.warmup.Txns) * j.config.Stream.Accesses()
	if j.config.Record {
		if accesses > history.MaxAccesses {
			return fmt.Errorf("--verify checks up to %d accesses, and %d transactions make about %.0f; lower --txns",
				history.MaxAccesses, j.measure.Txns+j.warmup.Txns, accesses)
		}
		bytes += accesses * (history.RecordBytes + history.CheckBytes)
	}
	if j.model != nil {
		bytes += sim.RowBytes * j.rowsTouched(accesses)
	}
	if j.Header.Durable {
		bytes = bytes*1.1 + storeBytes
	}
	bytes += float64(budget.HeapBytes()) // a trace, for one
	if bytes > float64(p.memory.bytes) {
		return fmt.Errorf("%s needs about %s, and %s %s; lower %s",
			j.Header.Workload, size(bytes), p.memory.source, size(float64(p.memory.bytes)), p.sizeFlags(j))
	}
	j.spare = p.memory.bytes - int64(bytes)
	return nil
}

// rowsTouched bounds the loaded rows that a job of so many accesses touches.
func (j *Job) rowsTouched(accesses float64) (rows float64) {
	for _, t := range j.Stream().Schema().Tables {
		rows += float64(t.Rows)
	}
	if j.measure.Txns == 0 {
		return rows
	}
	return min(rows, accesses)
}

// sizeFlags names the flags that may have made a job large. It names a workload's
// option only if that can be lowered, and is its first or was set by the user.
func (p *planner) sizeFlags(j *Job) string {
	var flags []string
	d, _ := workload.Lookup(p.data.Workload) // it has been opened
	for i, o := range d.Options {
		if o.Kind == core.Int && (i == 0 || p.x.Given(o.Name)) && p.params[o.Name] != result.Value(strconv.Itoa(int(o.Min))) {
			flags = append(flags, fmt.Sprintf("--%s (%s)", o.Name, p.params[o.Name]))
		}
	}
	if j.config.Record {
		flags = append(flags, "--txns")
	}
	return strings.Join(append(flags, "--batch"), ", ") + " or --workers"
}
