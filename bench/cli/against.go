package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/validation"
	"github.com/contend-db/contend/core"
)

// againstFlags are those of "contend validate --against".
type againstFlags struct {
	path        string
	where       []string
	fromThreads int
	txns        sweep.Inputs
	timeout     time.Duration
	seed        uint64
}

func addAgainstFlags(cmd *cobra.Command) *againstFlags {
	f, flags := new(againstFlags), cmd.Flags()
	flags.StringVar(&f.path, "against", "", "compare with the measurements at `PATH`, a CSV file or a results folder")
	flags.StringArrayVar(&f.where, "where", nil, "with --against, only the rows with `COLUMN=VALUE`, or one of a comma list; may be repeated")
	flags.IntVar(&f.fromThreads, "from-threads", 4, "with --against, score the points of `N` threads and up")
	flags.DurationVar(&f.timeout, "timeout", 5*time.Minute, "with --against, fail a point that takes longer than `TIME` to simulate")
	flags.Uint64Var(&f.seed, "seed", 0, "with --against, draw the transactions and the timing from seed `N` (default: that of the runs, or 1)")
	f.txns = addSettings(cmd, []sweep.Setting{{Option: againstTxns}})
	return f
}

var againstTxns = core.Option{
	Name: "txns", Kind: core.Int, Default: "2000", Min: 1, Max: 500_000,
	Usage: "with --against, transactions for each point, or 40 for each thread if that is more",
}

// checkUnused refuses the flags that mean nothing without --against.
func (*againstFlags) checkUnused(cmd *cobra.Command) error {
	for _, name := range []string{"where", "from-threads", "timeout", "txns", "seed"} {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s applies only with --against", name)
		}
	}
	return nil
}

func (f *againstFlags) limits() (validation.Limits, error) {
	text := againstTxns.Default
	if given, ok := f.txns["txns"]; ok {
		text = given.Texts[0]
	}
	text, err := againstTxns.Parse(text)
	switch {
	case err != nil:
		return validation.Limits{}, fmt.Errorf("--txns: %w", err)
	case f.timeout <= 0:
		return validation.Limits{}, errors.New("--timeout must be above zero")
	case f.fromThreads < 1:
		return validation.Limits{}, errors.New("--from-threads must be 1 or more")
	}
	txns, err := strconv.ParseInt(text, 10, 64)
	return validation.Limits{Txns: txns, Seed: f.seed, Timeout: f.timeout}, err
}

func (f *againstFlags) run(cmd *cobra.Command, shared sweep.Inputs) error {
	if cmd.Flags().Changed("resume") {
		return errors.New("--resume does not go with --against, which saves no runs; --where selects a part")
	}
	limits, err := f.limits()
	if err != nil {
		return err
	}
	c, err := validation.Select(f.path, strings.Join(shared["model"].Texts, ""), f.where)
	if err != nil {
		return err
	}
	dir := strings.Join(shared["out"].Texts, "")
	if dir == "" {
		dir, err = result.DatedDir("against-")
	} else {
		err = validation.CheckDir(dir)
	}
	if err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	tell(cmd, "simulating each point; the figures and the points will be in %s", dir)
	bar := consoleOf(cmd).ProgressBar(1)
	err = c.Simulate(cmd.Context(), limits, func(done, all int) {
		bar.ChangeMax(all)
		_ = bar.Set(done) // progress is a courtesy
	})
	_ = bar.Clear()
	if err != nil {
		return console.Failed(err)
	}
	text := c.Text(f.fromThreads)
	return errors.Join(show(cmd, text), console.Failed(c.Save(dir, text)), console.Failed(c.Err()))
}
