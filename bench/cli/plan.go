package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/planreport"
	"github.com/contend-db/contend/bench/internal/runner"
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
		return plan(cmd, x, strings.Split(asked.Text("protocol"), ","))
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

func plan(cmd *cobra.Command, x *sweep.Experiment, asked []string) error {
	jobs, err := runner.Jobs(x)
	if err != nil {
		return err
	}
	for _, notice := range jobs[0].Stream().Schema().Notices {
		tell(cmd, "%s", notice)
	}
	o, err := firstPlans(cmd, jobs, asked)
	if err != nil {
		return err
	}
	for _, job := range jobs {
		job.Shorten(planreport.MostRaced)
	}
	results, err := runner.RunUnsaved(cmd.Context(), jobs)
	if err == nil {
		err = o.Judge(results, func(first, second string, txns int64, repeat int) (float64, error) {
			return runner.Margin(cmd.Context(), jobs, [2]string{first, second}, txns, repeat)
		})
	}
	if err != nil {
		return failed(err)
	}
	if x.On("json") {
		return failed(json.NewEncoder(cmd.OutOrStdout()).Encode(o))
	}
	return show(cmd, o.String())
}

// firstPlans has the plans of the first of some protocols that makes any.
func firstPlans(cmd *cobra.Command, jobs []*runner.Job, protocols []string) (*planreport.Report, error) {
	for _, job := range jobs {
		if !slices.Contains(protocols, job.Header.Protocol) {
			continue
		}
		o := planreport.New(job.Header.Protocol, job.Header.Workers)
		if err := job.Plans(cmd.Context(), o.Add); errors.Is(err, runner.ErrNoPlanner) {
			continue
		} else if err != nil {
			return nil, failed(err)
		}
		o.Finish(job.Stream().Schema().Tables[0].Describe)
		return o, nil
	}
	return nil, fmt.Errorf("--protocol: none of %s plans batches", strings.Join(protocols, ","))
}
