package cli

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/figure"
	"github.com/contend-db/contend/bench/internal/report"
	"github.com/contend-db/contend/bench/internal/texttable"
)

func reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "report DIR...", Short: "Make a page, figures, tables and data files from saved results", Args: needs(1, math.MaxInt, "one or more results folders"),
		Long: "Report merges results folders, and the results folders inside them, such as a sweep's shards.\n\n" +
			"With --figures, or any flag after --where, it also makes figures and tables for a paper.\n" +
			"A figure file has those flags' names as its keys, under headings such as [figure.skew] and [table.summary].",
	}
	request := report.Request{Flags: figure.Inputs{}}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVar(&request.Out, "out", "", "`DIR` for the report (default: report, in the first folder)")
	cmd.Flags().StringVarP(&request.Figures, "figures", "f", "", "figure `FILE`; flags override it")
	given := map[string]*[]string{}
	for _, k := range figure.Keys {
		given[k.Name] = new([]string)
		cmd.Flags().Var(figureFlag{k, given[k.Name]}, k.Name, k.Usage)
	}
	cmd.RunE = func(cmd *cobra.Command, dirs []string) error {
		for _, k := range figure.Keys {
			for _, text := range *given[k.Name] {
				if err := request.Flags.Set(k.Name, "--"+k.Name, text); err != nil {
					return fmt.Errorf("--%w", err)
				}
			}
		}
		return writeReport(cmd, dirs, request)
	}
	return cmd
}

// A figureFlag keeps a flag's texts for package figure to check.
type figureFlag struct {
	figure.Key
	texts *[]string
}

func (f figureFlag) String() string { return f.Default() }
func (f figureFlag) Type() string   { return f.Hint }

func (f figureFlag) Set(text string) error {
	*f.texts = append(*f.texts, text)
	return nil
}

func writeReport(cmd *cobra.Command, paths []string, flags report.Request) error {
	beside := paths[0]
	if info, err := os.Stat(beside); err == nil && !info.IsDir() {
		beside = filepath.Dir(beside)
	}
	flags.Out = cmp.Or(flags.Out, filepath.Join(beside, report.DefaultDir))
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
	if made.Paper != nil {
		text += fmt.Sprintf("For the paper, in %s: %s\n", filepath.Join(flags.Out, report.PaperDir), strings.Join(made.Paper, " "))
	}
	return show(cmd, text+fmt.Sprintf("Wrote the report of %d runs: %s\n", runs, filepath.Join(flags.Out, report.Page)))
}
