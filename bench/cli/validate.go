package cli

import (
	"errors"
	"maps"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/paper"
	"github.com/contend-db/contend/bench/internal/sweep"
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
		// None of these is a probe of the calibration, which runs no protocol at all.
		onThreads := sweep.Inputs{}
		for name, value := range map[string]string{
			"workload": "ycsb,tpcc,smallbank", "rows": "2M", "theta": "0.6,1.2", "partitions": "1,4", "warehouses": "2", "profile": "none",
		} {
			onThreads.Set(name, value)
		}
		cores := machine.This().Cores
		workers := []string{strconv.Itoa(cores)}
		for n := 1; n < cores; n *= 2 {
			workers = append(workers, strconv.Itoa(n))
		}
		onThreads.Set("workers", workers...)
		virtual := maps.Clone(onThreads)
		onThreads.Set("duration", "400ms")
		virtual.Set("simulate", "true")
		virtual.Set("txns", "50000")
		if model, given := flags["model"]; given {
			virtual["model"] = model
		}
		_, results, err := runParts(cmd, "validate", []paper.Part{{Name: "real", Inputs: onThreads}, {Name: "simulated", Inputs: virtual}}, flags)
		if err != nil {
			return err
		}
		text, err := costs.Agreement(results)
		return errors.Join(show(cmd, text), failed(err))
	}
	return cmd
}
