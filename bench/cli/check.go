package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/texttable"
	"github.com/contend-db/contend/bench/internal/unreached"
	"github.com/contend-db/contend/internal/callsite"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/printable"
)

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "check --protocol NAME", Short: "Run the conformance kit on a protocol", Args: flagsOnly("the protocol goes after --protocol")}
	flags := addSettings(cmd, slices.DeleteFunc(sweep.All(), func(s sweep.Setting) bool {
		return !strings.Contains(s.Name, ".") && !slices.Contains([]string{"protocol", "seed", "duration"}, s.Name)
	}))
	cmd.Flag("protocol").Usage = `protocols to check; "all" is every serializable one`
	cmd.Flag("protocol").DefValue = ""
	cmd.Flag("seed").Usage = "seed of the sampled checks"
	cmd.Flag("duration").Usage = "after the default checks, go on searching until a protocol has had so long"
	only := cmd.Flags().String("only", "", "run only this check, group or depth, `NAME`")
	lines := cmd.Flags().Bool("lines", true, "after a pass, list the protocol's lines that no trial reached; this builds a second copy of the program")
	list := cmd.Flags().Bool("list", false, "list the checks, and run none")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *list {
			return show(cmd, listChecks())
		}
		if flags["protocol"].Texts == nil {
			return errors.New("check needs --protocol NAME, or --list")
		}
		flags.Set("repeat", "1")
		x, err := newExperiment(cmd, flags)
		if err != nil {
			return err
		}
		runs, err := x.Runs()
		if err != nil {
			return err
		}
		var failures []error
		for _, run := range runs {
			if err := checkOne(cmd, run.Config, *only, *lines); errors.As(err, new(console.Failure)) {
				failures = append(failures, err)
			} else if err != nil {
				return err
			}
		}
		return errors.Join(failures...)
	}
	return cmd
}

func checkOne(cmd *cobra.Command, c *sweep.Config, only string, lines bool) error {
	subject, err := kit.NewSubject(c.Protocol, nil)
	if err != nil {
		return err
	}
	subject.Options = c.ProtocolOptions
	config := kit.Config{Subject: subject, Seed: c.Seed, Only: only, Threads: runtime.GOMAXPROCS(0)}
	if duration := c.General.Duration("duration"); duration > 0 {
		config.Deadline = time.Now().Add(duration)
	}
	progress := watchCheck(consoleOf(cmd), c.Protocol)
	config.Progress = progress.update
	report, err := kit.Run(cmd.Context(), config)
	progress.stop()
	f, failedCheck := errors.AsType[*kit.Failure](err)
	if err != nil && !failedCheck {
		return err
	}
	text := describeReport(subject, report)
	if !failedCheck {
		err := show(cmd, text+fmt.Sprintf("PASS: %s showed nothing that %s forbids.\n", c.Protocol, subject.Protocol.Isolation))
		if err == nil && lines && only == "" {
			err = showUnreached(cmd, subject, append(checkArgs(c), "--lines=false"))
		}
		return err
	}
	replay := "contend"
	for _, arg := range slices.Insert(checkArgs(c), 5, "--only", f.Check) {
		replay += " " + console.ShellWord(arg)
	}
	if err := show(cmd, fmt.Sprintf("%sFAIL: %v\nTo run it again: %s\n", text, f, replay)); err != nil {
		return err
	}
	return console.Failed(fmt.Errorf("%s fails check %s", c.Protocol, f.Check))
}

// checkArgs are those that repeat a default check.
func checkArgs(c *sweep.Config) []string {
	args := []string{"check", "--protocol", c.Protocol, "--seed", fmt.Sprint(c.Seed)}
	for _, name := range slices.Sorted(maps.Keys(c.ProtocolOptions)) {
		args = append(args, "--"+name, c.ProtocolOptions[name])
	}
	return args
}

// showUnreached lists the protocol's lines that a check does not run. The verdict stands without
// the list, so a list that cannot be made is no error.
func showUnreached(cmd *cobra.Command, subject kit.Subject, args []string) error {
	consoleOf(cmd).Tell("looking for lines that no trial reached, in a copy with coverage counters; --lines=false leaves that out")
	spans, err := unreached.In(cmd.Context(), machine.MainFile, callsite.Of(subject.Protocol.Setup), args)
	switch {
	case cmd.Context().Err() != nil:
		return context.Cause(cmd.Context())
	case err != nil:
		return show(cmd, printable.Lines(fmt.Sprintf("\nThe lines that no trial reached cannot be listed: %v\n", err)))
	case len(spans) == 0:
		return show(cmd, "\nThe default checks reach every line of its package.\n")
	}
	table := texttable.New("The pass says nothing of these lines, which no trial of the default checks reached", "lines", "the first of them")
	for _, s := range spans {
		if s.WholeFile {
			s.Text = "(the whole file)"
		}
		table.Add([]string{s.Place(), s.Text})
	}
	return show(cmd, "\n"+table.String())
}

func describeReport(subject kit.Subject, report *kit.Report) string {
	protocol := subject.Protocol
	claim := protocol.Isolation.String()
	if protocol.Unsafe {
		claim = "nothing, and is judged as " + claim
	}
	if protocol.StarvationFree {
		claim += ", and that no transaction starves"
	}
	sampled := texttable.New("Sampled", "group", ">trials")
	for _, g := range kit.Groups() {
		if n := report.Trials[g.Name]; n > 0 {
			sampled.Add([]string{g.Name, texttable.Count(float64(n))})
		}
	}
	settings := texttable.New("Also tried with these options", "setting")
	for _, setting := range report.Settings {
		settings.Add([]string{setting})
	}
	searched := texttable.New("Searched; a script that is not complete was only sampled", "depth", ">transactions", ">scripts complete", ">schedules")
	for _, c := range report.Coverage() {
		searched.Add([]string{c.Depth, strconv.Itoa(c.Txns), fmt.Sprintf("%d of %d", c.Complete, c.Scripts), texttable.Count(float64(c.Schedules))})
	}
	anomalies := texttable.New("", "anomaly", "its level", "seen")
	for _, kind := range history.Kinds() {
		rule, seen := "admits it", "no"
		if kind.ForbiddenBy(protocol.Isolation) {
			rule = "forbids it"
		}
		if check := report.Seen[kind]; check != "" {
			seen = "YES, in " + check
		}
		anomalies.Add([]string{string(kind), rule, seen})
	}
	text := fmt.Sprintf("%s claims: %s\n\n", protocol.Name, claim)
	for _, t := range []*texttable.Table{sampled, settings, searched, anomalies} {
		if len(t.Groups) > 0 {
			text += t.String() + "\n"
		}
	}
	for _, caveat := range report.Caveats() {
		text += printable.Line(caveat) + "\n"
	}
	return text
}

func listChecks() string {
	groups := texttable.New("Checks that sample. One of them is named as in random-17, and a script by its own name", "group", ">checks", "what it runs")
	for _, g := range kit.Groups() {
		groups.Add([]string{g.Name, texttable.Count(float64(g.Checks)), g.Summary})
	}
	groups.Add([]string{"options", "", "a share of all those, for each of some other settings of the protocol's options; one is named as in options-2/random-17"})
	depths := texttable.New("Searches of the scripts of up to 4 transactions. One of them is named as in steps/G0", "depth", "what it tries")
	for _, d := range kit.Depths() {
		depths.Add([]string{d.Name, d.Summary})
	}
	scripts := texttable.New(`Scripts; "go doc cctest.Play" has their language`, "name", "transactions")
	names, texts := kit.Scripts()
	for i, name := range names {
		scripts.Add([]string{name, texts[i]})
	}
	return fmt.Sprintf("%v\n%v\n%v", groups, depths, scripts)
}
