package cli

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/paper"
	"github.com/contend-db/contend/bench/internal/series"
)

func validateCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "validate", Short: "Compare simulated runs with real ones: this machine's, or any --against gives", Args: flagsOnly("see --help")}
	flags := partFlags(cmd)
	measurements := addAgainstFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("against") {
			return measurements.run(cmd, flags)
		}
		if err := measurements.checkUnused(cmd); err != nil {
			return err
		}
		if _, err := os.Stat(modelFile); err == nil && flags["model"].Texts == nil {
			tell(cmd, "using the model in %s", modelFile)
			flags.Set("model", modelFile)
		}
		parts := paper.RealAndSimulated(machine.This().Cores, flags["model"])
		_, results, err := series.RunParts(cmd.Context(), "validate", parts, flags, consoleOf(cmd))
		if err != nil {
			return err
		}
		text, err := costs.Agreement(results)
		return errors.Join(show(cmd, text), console.Failed(err))
	}
	return cmd
}
