package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/compare"
	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/measure"
)

const mostPairs = 1000

func compareCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "compare OLD NEW [flags] [-- flags of run]", Short: "Say whether a change helped, from two results folders, programs or git revisions",
		Long: "Compare gives the ratio of NEW to OLD for each configuration, with an interval.\n\n" +
			"OLD and NEW are two results folders, or else two programs, which it runs in turns with the flags after \"--\".\n" +
			"A program is a contend binary, a module's folder, or a git revision of the module that you are in.",
		Example: "  contend compare results/before results/after\n  contend compare HEAD . -- --protocol mine --theta 0,0.9",
	}
	cmd.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w. The flags of run go after two dashes: contend compare OLD NEW -- --theta 0.9", explainFlagError(cmd, err))
	})
	var turns compare.Turns
	cmd.Flags().StringVar(&turns.Y, "y", measure.Throughput, "`MEASURE` to compare, such as p99 or aborts-per-commit")
	cmd.Flags().Float64Var(&turns.Drift, "drift", 0.1, "`SHARE` by which the machine's own speed may have moved between real runs that did not take turns")
	identical := cmd.Flags().Bool("identical", false, "exit with status 1 unless every simulated run came out the same, and every real one ran")
	cmd.Flags().IntVar(&turns.Pairs, "pairs", 10, "runs of each program, `N`")
	cmd.Flags().StringVar(&turns.Out, "out", "", "`DIR` for the programs' results (default: a new one under results/)")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if dash := cmd.ArgsLenAtDash(); dash >= 0 {
			args, turns.Flags = args[:dash], args[dash:]
		}
		if err := needs(2, 2, "the old and the new")(cmd, args); err != nil {
			return err
		}
		dirs := [2]string(args)
		switch old, saved := compare.IsResults(args[0]), compare.IsResults(args[1]); {
		case old != saved:
			if saved {
				slices.Reverse(args)
			}
			return fmt.Errorf("%q has results, and %q is no results folder or file; give two of those, or two programs", args[0], args[1])
		case saved && (len(turns.Flags) > 0 || cmd.Flags().Changed("pairs") || turns.Out != ""):
			return errors.New("these are saved results, so nothing is run; leave out --pairs, --out and the flags of run")
		case turns.Pairs < 2 || turns.Pairs > mostPairs:
			return fmt.Errorf("--pairs takes a number from 2 to %d", mostPairs)
		case !(turns.Drift >= 0 && turns.Drift < 1):
			return errors.New("--drift takes a share from 0 to under 1, such as 0.05")
		case !saved:
			turns.Programs = dirs
			if dirs, err = turns.Run(cmd.Context(), consoleOf(cmd)); err != nil {
				return err
			}
			tell(cmd, "the runs are saved; for figures: contend report --x label %s", console.ShellWord(turns.Out))
		}
		c, err := compare.Folders(dirs, turns.Question, consoleOf(cmd).Tell)
		if err != nil {
			return err
		}
		if err := show(cmd, c.String()); err != nil || !*identical {
			return err
		}
		return console.Failed(c.CheckIdentical())
	}
	return cmd
}
