package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/explain"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/series"
	"github.com/contend-db/contend/bench/internal/stores"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/texttable"
)

func runCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "run", Short: "Race protocols on a workload"}
	read := addExperiment(cmd, "")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		inputs, err := read()
		if err != nil {
			return err
		}
		x, err := newExperiment(cmd, inputs)
		if err != nil {
			return err
		}
		s, err := run(cmd, x)
		if s == nil {
			return err
		}
		if x.On("json") {
			tell(cmd, "%s", howToReport(s))
			return err
		}
		return errors.Join(err, show(cmd, resultsTable(s.Folder.Dir, s.Results)+"\n"+fewConflictsNote(s.Results)+howToReport(s)+"\n"))
	}
	return cmd
}

// addExperiment gives a command the flags of run, and returns what reads them. about goes into its help.
func addExperiment(cmd *cobra.Command, about string) (read func() (sweep.Inputs, error)) {
	cmd.Args = flagsOnly("an experiment file goes after -f, and a list has commas and no spaces")
	file := cmd.Flags().StringP("file", "f", "", "experiment file")
	flags := addSettings(cmd, sweep.All())
	cmd.SetUsageFunc(func(cmd *cobra.Command) error {
		return show(cmd, "Usage:\n  contend "+cmd.Name()+" [-f EXPERIMENT.toml] [flags]\n\n"+about+
			"A comma list in a numeric flag, --protocol, --index or the run policy makes a sweep.\n"+
			"An experiment file has the flags' names as its keys, and flags override it.\n"+describeSettings(sweep.All()))
	})
	return func() (sweep.Inputs, error) {
		inputs, err := series.ReadExperiment(*file, flags, consoleOf(cmd))
		if err != nil {
			return nil, err
		}
		inputs.Override(flags)
		stores.KeepReading(inputs, consoleOf(cmd).Tell)
		return inputs, nil
	}
}

// run runs an experiment. It returns no series unless there are results to show.
func run(cmd *cobra.Command, x *sweep.Experiment) (*series.Series, error) {
	s, err := series.New(x, consoleOf(cmd))
	if err != nil {
		return nil, err
	}
	timeline := x.Own("timeline")
	if err := s.CheckTimeline(timeline); err != nil {
		return nil, fmt.Errorf("--timeline: %w", err)
	}
	if path := x.Text("save-trace"); path != "" {
		if err := s.SaveTrace(cmd.Context(), path); err != nil {
			return nil, fmt.Errorf("--save-trace: %w", err)
		}
	}
	if err := s.Open(x.Text("out"), x.On("resume")); err != nil {
		return nil, fmt.Errorf("--out: %w", err)
	}
	s.Announce()
	done, all, saveTimeline := len(s.Results), len(s.Results)+len(s.Jobs), s.KeepTimeline(timeline)
	if err = s.Run(cmd.Context()); all > 1 && len(s.Results) < all {
		tell(cmd, "%d of %d runs are saved; to go on: contend run --resume --out %s", len(s.Results), all, console.ShellWord(s.Folder.Dir))
	}
	if len(s.Results) > done {
		err = errors.Join(err, console.Failed(saveTimeline()))
	}
	if len(s.Results) == 0 {
		return nil, err
	}
	result.UnifyBuilds(s.Results)
	return s, err
}

func howToReport(s *series.Series) string {
	return "For figures and a page of these results, run: contend report " + console.ShellWord(s.Folder.Dir)
}

// resultsTable is the table of a folder's results, after what its sweep lacks.
func resultsTable(dir string, results []*result.Result) string {
	gaps, expected := sweep.Missing([]sweep.Folder{{Dir: dir, Results: results}}, nil)
	text := ""
	for _, gap := range gaps {
		text += texttable.Plain(gap.Summary) + "\n\n"
	}
	comparison := result.Compare(results)
	comparison.MarkMissing(expected)
	if explained := explain.Tables(comparison); len(explained) > 0 {
		return text + texttable.TextWith(comparison, explained)
	}
	return text + texttable.Text(comparison)
}
