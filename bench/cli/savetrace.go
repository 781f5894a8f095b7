package cli

import (
	"cmp"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/runner"
	"github.com/contend-db/contend/bench/internal/tracefile"
)

// savedTxns is the length of a trace that is saved from a run of no set length.
const savedTxns = 100_000

func saveTrace(cmd *cobra.Command, path string, jobs []*runner.Job) error {
	if len(jobs) == 0 || slices.ContainsFunc(jobs, func(j *runner.Job) bool { return j.Stream() != jobs[0].Stream() }) {
		return errors.New("a trace holds one stream, so give one value for --seed, --txns and each of the workload's flags")
	}
	txns := cmp.Or(jobs[0].Txns(), jobs[0].Stream().Schema().Length, savedTxns)
	if err := tracefile.Save(cmd.Context(), path, jobs[0].Stream(), txns); err != nil {
		return err
	}
	tell(cmd, "saved the first %d transactions in %s", txns, path)
	return nil
}
