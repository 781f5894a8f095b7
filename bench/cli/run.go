package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/result"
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
		inputs, err := readExperiment(cmd, *file, flags)
		if err != nil {
			return err
		}
		inputs.Override(flags)
		keepStoresReading(cmd, inputs)
		x, err := newExperiment(cmd, inputs)
		if err != nil {
			return err
		}
		return run(cmd, x)
	}
	return cmd
}

// readExperiment reads the named file, or else that of the sweep being resumed.
func readExperiment(cmd *cobra.Command, file string, flags sweep.Inputs) (sweep.Inputs, error) {
	if file != "" {
		return sweep.ReadFile(file)
	}
	out := flags["out"].Texts
	if len(out) != 1 || !slices.Contains(flags["resume"].Texts, "true") {
		return sweep.Inputs{}, nil
	}
	saved, err := sweep.SavedFile(out[0])
	if err != nil {
		return nil, err
	}
	file = filepath.Join(out[0], sweep.FileName)
	if saved != "" && saved != file {
		tell(cmd, "resuming the sweep in %s", saved)
		file = saved
	}
	if _, err := os.Stat(file); !errors.Is(err, fs.ErrNotExist) {
		return sweep.ReadFile(file)
	}
	if _, json := flags["json"]; len(flags) == 2 || len(flags) == 3 && json {
		return nil, fmt.Errorf("--resume: %s has nothing to resume, and no -f or setting says what to run", out[0])
	}
	return sweep.Inputs{}, nil
}

func run(cmd *cobra.Command, x *sweep.Experiment) error {
	s, err := newSeries(cmd, x)
	if err != nil {
		return err
	}
	if path := x.Text("save-trace"); path != "" {
		if err := saveTrace(cmd, path, s.jobs); err != nil {
			return fmt.Errorf("--save-trace: %w", err)
		}
	}
	if err := s.open(x.Text("out"), x.On("resume")); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	s.announce()
	all := len(s.results) + len(s.jobs)
	if err = s.run(); all > 1 && len(s.results) < all {
		tell(cmd, "%d of %d runs are saved; to go on: contend run --resume --out %s", len(s.results), all, shellWord(s.folder.Dir))
	}
	if len(s.results) == 0 {
		return err
	}
	result.UnifyBuilds(s.results)
	saved := fmt.Sprintf("For figures and a page of these results, run: contend report %s", shellWord(s.folder.Dir))
	if x.On("json") {
		tell(cmd, "%s", saved)
		return err
	}
	return errors.Join(err, show(cmd, resultsTable(s.folder.Dir, s.results)+"\n"+fewConflictsNote(s.results)+saved+"\n"))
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
