// Package timeline writes what the workers did in the Trace Event format, which Perfetto opens.
// Each run is a process there, and each worker a thread.
package timeline

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"

	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/observe"
)

// A file stays small enough for a browser.
const (
	// MostRuns is how many runs it holds.
	MostRuns  = 16
	mostSpans = 200_000
	// leastSpans is for each worker of a run, however many there are.
	leastSpans = 8
)

// A Process is one run's part of a file.
type Process struct {
	title  string
	shares int
	events []event
}

// NewProcess returns the part of one of so many runs.
func NewProcess(title string, runs int) *Process { return &Process{title: title, shares: runs} }

// SpansEach is the room that it has for each of so many workers.
func (p *Process) SpansEach(workers int) int { return max(mostSpans/p.shares/workers, leastSpans) }

// An event is a complete event, of phase X, or metadata, of phase M. Times are in microseconds.
type event struct {
	Name     string  `json:"name"`
	Category string  `json:"cat,omitempty"`
	Phase    string  `json:"ph"`
	Process  int     `json:"pid"`
	Thread   int     `json:"tid"`
	Start    float64 `json:"ts"`
	Duration float64 `json:"dur"`
	Args     args    `json:"args,omitzero"`
}

type args struct {
	Name        string `json:"name,omitempty"`
	Transaction *int64 `json:"transaction,omitempty"`
	Attempt     int    `json:"attempt,omitempty"`
	Outcome     string `json:"outcome,omitempty"`
	Row         string `json:"row,omitempty"`
	Behind      string `json:"behind,omitempty"`
}

// Set takes a run's spans, as far as all its workers have them.
func (p *Process) Set(run *observe.Run, stream *feed.Stream) {
	p.events = []event{{Name: "process_name", Phase: "M", Args: args{Name: p.title}}}
	until := run.CompleteTo()
	for worker, log := range run.Logs {
		thread := worker + 1
		p.events = append(p.events, event{Name: "thread_name", Phase: "M", Thread: thread, Args: args{Name: workerName(worker)}})
		for i := range log.Spans {
			if span := &log.Spans[i]; span.From < until {
				e := describe(span, stream)
				e.Phase, e.Thread, e.Start, e.Duration = "X", thread, float64(span.From-run.Began)/1e3, float64(min(span.To, until)-span.From)/1e3
				p.events = append(p.events, e)
			}
		}
	}
}

func workerName(id int) string { return fmt.Sprintf("worker %d", id) }

func describe(span *observe.Span, stream *feed.Stream) (e event) {
	if key, known := span.Row.Key(); known {
		e.Args.Row = stream.Describe(key)
	}
	switch span.Kind {
	case observe.Phase:
		e.Name, e.Category = cmp.Or(span.Detail, span.Name), "phase"
	case observe.Attempt:
		e.Name, e.Category = stream.Schema().Procedures[span.Procedure].Name, "attempt"
		e.Args.Transaction, e.Args.Attempt, e.Args.Outcome = new(span.Position), span.Number+1, span.Detail
		if span.Aborted {
			e.Name = "aborted " + e.Name // Perfetto colours by name
		}
	case observe.Waiting:
		if e.Name, e.Category = "waits for "+span.Name, "wait"; span.Behind > 0 {
			e.Args.Behind = workerName(span.Behind - 1)
		}
	case observe.BackingOff:
		e.Name, e.Category = span.Name, "back-off"
	}
	return e
}

// Write writes the file. A process whose run has failed is left out.
func Write(to io.Writer, processes []*Process) error {
	if _, err := io.WriteString(to, `{"displayTimeUnit":"ns","traceEvents":[`); err != nil {
		return err
	}
	separator := "\n"
	for i, p := range processes {
		for _, e := range p.events {
			// Perfetto wants a thread's id to be unique in the whole file.
			e.Process, e.Thread = (i+1)*threadsEach, (i+1)*threadsEach+e.Thread
			text, err := json.Marshal(e)
			if err == nil {
				_, err = fmt.Fprintf(to, "%s%s", separator, text)
			}
			if separator = ",\n"; err != nil {
				return err
			}
		}
	}
	_, err := io.WriteString(to, "\n]}\n")
	return err
}

// threadsEach is more than core.MaxWorkers.
const threadsEach = 10_000
