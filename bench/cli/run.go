package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/series"
	"github.com/contend-db/contend/bench/internal/stores"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/texttable"
)

func runCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "run", Short: "Race protocols on a workload", Args: flagsOnly("an experiment file goes after -f, and a list has commas and no spaces")}
	file := cmd.Flags().StringP("file", "f", "", "experiment file")
	flags := addSettings(cmd, sweep.All())
	cmd.SetUsageFunc(func(cmd *cobra.Command) error {
		return show(cmd, "Usage:\n  contend run [-f EXPERIMENT.toml] [flags]\n\n"+
			"A comma list in a numeric flag, --protocol, --index or the run policy makes a sweep.\n"+
			"An experiment file has the flags' names as its keys, and flags override it.\n"+describeSettings(sweep.All()))
	})
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		inputs, err := series.ReadExperiment(*file, flags, consoleOf(cmd))
		if err != nil {
			return err
		}
		inputs.Override(flags)
		stores.KeepReading(inputs, consoleOf(cmd).Tell)
		x, err := newExperiment(cmd, inputs)
		if err != nil {
			return err
		}
		return run(cmd, x)
	}
	return cmd
}

func run(cmd *cobra.Command, x *sweep.Experiment) error {
	s, err := series.New(x, consoleOf(cmd))
	if err != nil {
		return err
	}
	if path := x.Text("save-trace"); path != "" {
		if err := s.SaveTrace(cmd.Context(), path); err != nil {
			return fmt.Errorf("--save-trace: %w", err)
		}
	}
	if err := s.Open(x.Text("out"), x.On("resume")); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	s.Announce()
	all := len(s.Results) + len(s.Jobs)
	if err = s.Run(cmd.Context()); all > 1 && len(s.Results) < all {
		tell(cmd, "%d of %d runs are saved; to go on: contend run --resume --out %s", len(s.Results), all, console.ShellWord(s.Folder.Dir))
	}
	if len(s.Results) == 0 {
		return err
	}
	result.UnifyBuilds(s.Results)
	saved := fmt.Sprintf("For figures and a page of these results, run: contend report %s", console.ShellWord(s.Folder.Dir))
	if x.On("json") {
		tell(cmd, "%s", saved)
		return err
	}
	return errors.Join(err, show(cmd, resultsTable(s.Folder.Dir, s.Results)+"\n"+fewConflictsNote(s.Results)+saved+"\n"))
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
	return text + texttable.Text(comparison)
}
