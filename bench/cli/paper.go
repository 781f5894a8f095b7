package cli

import (
	"errors"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/paper"
	"github.com/contend-db/contend/bench/internal/report"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/series"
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
	cmd.Flags().Lookup("model").Usage = `cost model: a machine from "contend list", or a file from "contend calibrate" (default: the experiment's own)`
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
		parts = slices.DeleteFunc(parts, func(p series.Part) bool {
			return len(*only) > 0 && !slices.ContainsFunc(*only, func(n int) bool { return strings.HasPrefix(p.Name, strconv.Itoa(n)) })
		})
		dir, _, err := series.RunParts(cmd.Context(), "paper", parts, flags, consoleOf(cmd))
		if err != nil {
			return err
		}
		return console.Failed(writeReport(cmd, []string{dir}, report.Request{}))
	}
	return cmd
}

// runNamed runs protocols' own experiments, and shows each one's table.
func runNamed(cmd *cobra.Command, names []string, flags sweep.Inputs) error {
	parts, err := paper.Named(names, flags["model"])
	if err != nil {
		return err
	}
	dir, results, err := series.RunParts(cmd.Context(), "paper", parts, flags, consoleOf(cmd))
	if err != nil {
		return err
	}
	for _, part := range parts {
		own := slices.DeleteFunc(slices.Clone(results), func(r *result.Result) bool { return r.Label != part.Inputs["label"].Texts[0] })
		if err := show(cmd, resultsTable(filepath.Join(dir, part.Name), own)+"\n"); err != nil {
			return err
		}
	}
	return console.Failed(writeReport(cmd, []string{dir}, report.Request{}))
}
