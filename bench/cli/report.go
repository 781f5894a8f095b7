package cli

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/report"
	"github.com/contend-db/contend/bench/internal/texttable"
)

func reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "report DIR...", Short: "Make a page, figures and data files from saved results", Args: needs(1, math.MaxInt, "one or more results folders"),
		Long: "Report merges results folders, and the results folders inside them, such as a sweep's shards.",
	}
	var flags report.Request
	cmd.Flags().StringVar(&flags.Out, "out", "", "`DIR` for the report (default: report, in the first folder)")
	cmd.Flags().StringVar(&flags.X, "x", "", "`SETTING` for the x axis (default: the one with the most values)")
	cmd.Flags().StringArrayVar(&flags.Where, "where", nil, "keep only the runs with `NAME=VALUE[,VALUE]`; may be repeated")
	cmd.RunE = func(cmd *cobra.Command, dirs []string) error { return writeReport(cmd, dirs, flags) }
	return cmd
}

func writeReport(cmd *cobra.Command, paths []string, flags report.Request) error {
	beside := paths[0]
	if info, err := os.Stat(beside); err == nil && !info.IsDir() {
		beside = filepath.Dir(beside)
	}
	flags.Out = cmp.Or(flags.Out, filepath.Join(beside, "report"))
	made, runs, err := report.Read(paths, flags, consoleOf(cmd).Tell)
	if err != nil {
		return err
	}
	if err := made.Save(cmd.Context()); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	text := ""
	for _, gap := range made.Gaps {
		text += texttable.Plain(gap.Summary) + "\n"
		for _, detail := range gap.Details {
			text += "  " + texttable.Plain(detail) + "\n"
		}
	}
	return show(cmd, text+fmt.Sprintf("Wrote the report of %d runs: %s\n", runs, filepath.Join(flags.Out, report.Page)))
}
