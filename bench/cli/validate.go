package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/paper"
	"github.com/contend-db/contend/bench/internal/series"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/core"
)

func validateCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "validate", Short: "Compare simulated runs with real ones: this machine's, or any --against gives", Args: flagsOnly("see --help")}
	flags := partFlags(cmd)
	protocol := cmd.Flags().String("protocol", "", "compare only protocol `NAME`, and say how much of its cost the simulator does not see")
	measurements := addAgainstFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("against") {
			if cmd.Flags().Changed("protocol") {
				return errors.New("--protocol does not go with --against; --where protocol=NAME selects its rows")
			}
			return measurements.run(cmd, flags)
		}
		if err := measurements.checkUnused(cmd); err != nil {
			return err
		}
		protocols, err := heldProtocols(cmd, *protocol)
		if err != nil {
			return fmt.Errorf("--protocol: %w", err)
		}
		if _, err := os.Stat(modelFile); err == nil && flags["model"].Texts == nil {
			tell(cmd, "using the model in %s", modelFile)
			flags.Set("model", modelFile)
		}
		parts := paper.RealAndSimulated(machine.This().Cores, flags["model"], protocols)
		_, results, err := series.RunParts(cmd.Context(), "validate", parts, flags, consoleOf(cmd))
		if err != nil {
			return err
		}
		text, err := costs.Agreement(results)
		if protocols != nil {
			unseen, tooMuch := costs.Unseen(results, protocols[0])
			text, err = text+"\n"+unseen, cmp.Or(tooMuch, err)
		}
		return errors.Join(show(cmd, text), console.Failed(err))
	}
	return cmd
}

// heldProtocols returns the protocol that --protocol names and its reference, or nil without that flag.
func heldProtocols(cmd *cobra.Command, name string) ([]string, error) {
	if !cmd.Flags().Changed("protocol") {
		return nil, nil
	}
	name, err := sweep.ProtocolName(name)
	if err != nil {
		return nil, err
	}
	if d, _ := core.Lookup(name); d.Unsafe {
		return nil, fmt.Errorf("%s claims no isolation, and is not compared", name)
	}
	if _, err := core.Lookup(costs.Reference); err != nil {
		return nil, fmt.Errorf("it is held against the protocol %q, so the program must import cc/%[1]s or cc/all", costs.Reference)
	}
	return []string{name, costs.Reference}, nil
}
