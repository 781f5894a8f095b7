package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/planreport"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/core"
)

func planCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "plan --trace FILE", Short: "Show how a batch protocol would cluster a trace, and simulate whether that pays",
		Args: flagsOnly("the file goes after --trace"),
	}
	taken := []string{"trace", "trace-format", "trace-columns", "trace-lines", "trace-names", "protocol", "workers", "batch", "seed", "json", "model", "row-bytes"}
	flags := addSettings(cmd, slices.DeleteFunc(sweep.All(), func(s sweep.Setting) bool {
		return !strings.Contains(s.Name, ".") && !slices.Contains(taken, s.Name)
	}))
	cmd.Flag("protocol").Usage = "the first of these that plans batches is shown; all are simulated, beside the default baselines"
	cmd.Flag("json").Usage = "print every plan, as JSON"
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if flags["trace"].Texts == nil {
			return errors.New("plan needs --trace FILE")
		}
		for name, in := range flags {
			if !strings.HasPrefix(name, "trace") && name != "protocol" && name != "model" && strings.Contains(in.Texts[0], ",") {
				return fmt.Errorf("%s: plan takes one value, not a list", in.Source)
			}
		}
		flags.Set("simulate", "true")
		asked, err := newExperiment(cmd, flags)
		if err != nil {
			return err
		}
		flags.Set("protocol", racedProtocols(asked)...)
		x, err := sweep.New(flags)
		if err != nil {
			return err
		}
		made, err := planreport.Make(cmd.Context(), x, strings.Split(asked.Text("protocol"), ","), consoleOf(cmd))
		if err != nil {
			return err
		}
		if x.On("json") {
			return console.Failed(json.NewEncoder(cmd.OutOrStdout()).Encode(made))
		}
		return show(cmd, made.String())
	}
	return cmd
}

// racedProtocols is those that were asked for, and then the default ones.
func racedProtocols(asked *sweep.Experiment) []string {
	const variant = "strife-adaptive"
	names := append([]string{asked.Text("protocol")}, sweep.DefaultProtocols()...)
	if _, err := core.Lookup(variant); err == nil {
		names = append(names, variant)
	}
	return names
}
