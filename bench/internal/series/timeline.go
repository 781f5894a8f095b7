package series

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/bench/internal/timeline"
)

// CheckTimeline says before any run whether a timeline can be saved. An empty path asks for none.
func (s *Series) CheckTimeline(path string) error {
	if path == "" {
		return nil
	}
	// It may go into a results folder that is not there yet.
	if out := s.x.Text("out"); out != "" && filepath.Dir(path) == filepath.Clean(out) {
		if _, err := os.Stat(out); errors.Is(err, fs.ErrNotExist) {
			return nil
		}
	}
	return textfile.CanCreate(path)
}

// KeepTimeline has the first of the coming runs keep what their workers do. It returns what
// saves that, once they have run.
func (s *Series) KeepTimeline(path string) (save func() error) {
	if path == "" {
		return func() error { return nil }
	}
	jobs := s.Jobs[:min(len(s.Jobs), timeline.MostRuns)]
	var headers []*result.Result
	for _, job := range jobs {
		headers = append(headers, &job.Header)
	}
	swept := result.Compare(headers).Swept
	var processes []*timeline.Process
	for _, job := range jobs {
		job.Timeline = timeline.NewProcess(titleOf(&job.Header, swept), len(jobs))
		processes = append(processes, job.Timeline)
	}
	if len(jobs) < len(s.Jobs) {
		s.console.Tell("--timeline holds only the first %d of the %d runs", len(jobs), len(s.Jobs))
	}
	return func() error {
		if err := textfile.Create(path, func(to io.Writer) error { return timeline.Write(to, processes) }); err != nil {
			return err
		}
		s.console.Tell("saved the timeline in %s; open it at https://ui.perfetto.dev", path)
		return nil
	}
}

func titleOf(r *result.Result, swept []string) string {
	title := r.Protocol
	for _, name := range swept {
		title += fmt.Sprintf(" %s=%s", name, r.Setting(name))
	}
	if r.Repeat > 1 {
		title += fmt.Sprintf(", repeat %d", r.Repeat)
	}
	if r.Simulated {
		title += ", SIMULATED on " + r.SimulatedOn()
	}
	return title
}
