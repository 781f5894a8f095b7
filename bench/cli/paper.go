package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/paper"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/runner"
	"github.com/contend-db/contend/bench/internal/sweep"
)

// partFlags adds the flags of a command that runs several experiments.
func partFlags(cmd *cobra.Command) sweep.Inputs {
	return addSettings(cmd, slices.DeleteFunc(sweep.General(), func(s sweep.Setting) bool {
		return !slices.Contains([]string{"out", "resume", "model"}, s.Name)
	}))
}

func paperCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "paper [NAME...]", Short: "Repeat the experiments of the Strife paper, or of a named protocol's, and write their report",
		Long: "With no name, paper repeats the seven experiments of the Strife paper. It runs each experiment twice: with no back-off or prefetching, as in the paper, and with Contend's defaults.\n" +
			"It uses real cores where this machine has enough, and simulates the rest on a model of the paper's machine.\n\n" +
			"A name simulates the headline comparison of that protocol's paper: " + strings.Join(paper.Names(), ", ") + ".",
	}
	quick := cmd.Flags().Bool("quick", false, "use less data and shorter runs, to finish in minutes")
	only := cmd.Flags().IntSlice("only", nil, "run only these experiments, `N,N`, of 1 to 7")
	flags := partFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, names []string) error {
		if len(names) > 0 && (*quick || len(*only) > 0) {
			return errors.New("--quick and --only are for the Strife paper, and go with no name")
		}
		if len(names) > 0 {
			return runNamed(cmd, names, flags)
		}
		if len(*only) > 0 && (slices.Min(*only) < 1 || slices.Max(*only) > 7) {
			return errors.New("--only takes numbers from 1 to 7")
		}
		parts, err := paper.Parts(machine.This().Cores, *quick, flags["model"])
		if err != nil {
			return err
		}
		parts = slices.DeleteFunc(parts, func(p paper.Part) bool {
			return len(*only) > 0 && !slices.ContainsFunc(*only, func(n int) bool { return strings.HasPrefix(p.Name, strconv.Itoa(n)) })
		})
		dir, _, err := runParts(cmd, "paper", parts, flags)
		if err != nil {
			return err
		}
		return failed(writeReport(cmd, []string{dir}, reportFlags{}))
	}
	return cmd
}

// runNamed runs protocols' own experiments, and shows each one's table.
func runNamed(cmd *cobra.Command, names []string, flags sweep.Inputs) error {
	var parts []paper.Part
	for i, given := range names {
		if name, err := sweep.ProtocolName(given); err == nil && slices.Contains(paper.Names(), name) {
			names[i] = name
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		part, err := paper.Named(name, flags["model"])
		if err != nil {
			return err
		}
		parts = append(parts, part)
	}
	dir, results, err := runParts(cmd, "paper", parts, flags)
	if err != nil {
		return err
	}
	for _, part := range parts {
		own := slices.DeleteFunc(slices.Clone(results), func(r *result.Result) bool { return r.Label != part.Inputs["label"].Texts[0] })
		if err := show(cmd, resultsTable(filepath.Join(dir, part.Name), own)+"\n"); err != nil {
			return err
		}
	}
	return failed(writeReport(cmd, []string{dir}, reportFlags{}))
}

// runParts checks all the parts, and then runs each into a folder of its own.
func runParts(cmd *cobra.Command, name string, parts []paper.Part, flags sweep.Inputs) (dir string, results []*result.Result, err error) {
	dir, resume := strings.Join(flags["out"].Texts, ""), slices.Contains(flags["resume"].Texts, "true")
	if resume && dir == "" {
		return "", nil, errors.New("--resume needs --out, the folder of the runs to resume")
	}
	all := make([]*series, len(parts))
	for i, part := range parts {
		x, err := sweep.New(part.Inputs)
		if err == nil {
			all[i], err = newSeries(cmd, x)
		}
		if err != nil {
			return "", nil, fmt.Errorf("%s: %w", part.Name, err)
		}
	}
	if dir == "" {
		if dir, err = result.NewDir("results", name+time.Now().Format("-20060102-150405")); err != nil {
			return "", nil, err
		}
	}
	lock, err := lockDir(cmd, dir)
	if err != nil {
		return "", nil, fmt.Errorf("--out: %w", err)
	}
	defer lock.Release()
	var jobs []*runner.Job
	for i, s := range all {
		if err := s.open(filepath.Join(dir, parts[i].Name), resume); err != nil {
			return "", nil, fmt.Errorf("--out: %w", err)
		}
		jobs = append(jobs, s.jobs...)
	}
	tell(cmd, "%d runs, in about %v; if they are cut off, go on with --resume --out %s", len(jobs), runner.NewForecast(jobs).Total(), shellWord(dir))
	for _, s := range all {
		if err := s.run(); err != nil {
			return "", nil, err
		}
		results = append(results, s.results...)
	}
	return dir, results, nil
}
