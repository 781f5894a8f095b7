package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/tracefile"
	"github.com/contend-db/contend/bench/trace"
)

func traceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "trace FILE", Short: "Show how a trace is understood, and save it as CSV",
		Args: needs(0, 1, "one file"),
	}
	save := cmd.Flags().String("save", "", "write the trace to this new `FILE`, in Contend's own CSV")
	flags := addSettings(cmd, slices.DeleteFunc(sweep.All(), func(s sweep.Setting) bool {
		return s.Name != trace.Name && !strings.HasPrefix(s.Name, trace.Name+"-")
	}))
	cmd.Flag(trace.Name).Usage = "the trace, in place of the argument"
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		paths := slices.Concat(args, flags[trace.Name].Texts)
		if len(paths) != 1 {
			return errors.New("trace takes one file, or - for standard input: " + cmd.UseLine())
		}
		options, err := tracefile.ParseOptions(func(flag string) string { return strings.Join(flags[flag].Texts, ",") })
		if err != nil {
			return err
		}
		saves := cmd.Flags().Changed("save")
		if err := tracefile.CheckCSVName(*save); saves && err != nil {
			return fmt.Errorf("--save: %w", err)
		}
		t, err := tracefile.Read(paths[0], options)
		if err != nil {
			return err
		}
		if err := show(cmd, t.Summary()); err != nil || !saves {
			return err
		}
		if err := t.SaveCSV(cmd.Context(), *save); err != nil {
			return fmt.Errorf("--save: %w", err)
		}
		tell(cmd, "saved the trace in %s", *save)
		return nil
	}
	return cmd
}
