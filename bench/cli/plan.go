package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/outlook"
	"github.com/contend-db/contend/bench/internal/runner"
	"github.com/contend-db/contend/bench/internal/sweep"
)

func planCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "plan --trace FILE", Short: "Show how a batch protocol would cluster a trace", Args: flagsOnly("the file goes after --trace")}
	taken := []string{"trace", "trace-columns", "trace-lines", "trace-names", "protocol", "workers", "batch", "seed", "json"}
	flags := addSettings(cmd, slices.DeleteFunc(sweep.All(), func(s sweep.Setting) bool {
		return !strings.Contains(s.Name, ".") && !slices.Contains(taken, s.Name)
	}))
	cmd.Flag("protocol").Usage = "the first of these that plans batches is used"
	cmd.Flag("json").Usage = "print every plan, as JSON"
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if flags["trace"].Texts == nil {
			return errors.New("plan needs --trace FILE")
		}
		flags.Set("repeat", "1")
		flags.Set("row-bytes", "8")
		for name, in := range flags {
			if !strings.HasPrefix(name, "trace") && name != "protocol" && strings.Contains(in.Texts[0], ",") {
				return fmt.Errorf("%s: plan takes one value, not a list", in.Source)
			}
		}
		x, err := sweep.New(flags)
		if err != nil {
			return err
		}
		return plan(cmd, x)
	}
	return cmd
}

func plan(cmd *cobra.Command, x *sweep.Experiment) error {
	jobs, err := runner.Jobs(x)
	if err != nil {
		return err
	}
	for _, notice := range jobs[0].Stream().Schema().Notices {
		tell(cmd, "%s", notice)
	}
	for _, job := range jobs {
		o := outlook.New(job.Header.Protocol, job.Header.Workers)
		if err := job.Plans(cmd.Context(), o.Add); errors.Is(err, runner.ErrNoPlanner) {
			continue
		} else if err != nil {
			return failed(err)
		}
		o.Finish(job.Stream().Schema().Tables[0].Describe)
		if x.On("json") {
			return failed(json.NewEncoder(cmd.OutOrStdout()).Encode(o))
		}
		return show(cmd, o.String())
	}
	return fmt.Errorf("--protocol: none of %s plans batches", x.Text("protocol"))
}
