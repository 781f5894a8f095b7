package sweep

import (
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// MaxRuns is the most runs that one sweep may have.
const MaxRuns = 100_000

// An Experiment is checked settings.
type Experiment struct {
	// values has every general setting that has a value, and the others as given.
	values map[string][]string
	// options has, for each workload that is run, its given options.
	options map[string]map[string][]string
	inputs  Inputs
}

// New checks the settings one by one and against each other.
func New(inputs Inputs) (*Experiment, error) {
	x := &Experiment{values: map[string][]string{}, options: map[string]map[string][]string{}, inputs: inputs}
	for _, s := range General() {
		in, given := inputs[s.Name]
		if !given {
			in = Input{Texts: []string{x.fallback(s)}, Source: "--" + s.Name}
		}
		if given || in.Texts[0] != "" {
			var err error
			if x.values[s.Name], err = s.values(in); err != nil {
				return nil, err
			}
		}
	}
	x.expandAll()
	for _, check := range []func() error{x.takeWorkloadOptions, x.takeProtocolOptions, x.checkCombination} {
		if err := check(); err != nil {
			return nil, err
		}
	}
	return x, nil
}

func (x *Experiment) fallback(s Setting) string {
	switch s.Name {
	case "workers":
		return strconv.Itoa(min(runtime.GOMAXPROCS(0), core.MaxWorkers))
	case "workload":
		// An option with its workload's name, such as --trace, picks the workload.
		for _, d := range workload.All() {
			if _, has := named(OfWorkload(d), d.Name); has && x.Given(d.Name) {
				return d.Name
			}
		}
	case "protocol":
		return strings.Join(DefaultProtocols(), ",")
	case "epoch", "batch-deadline":
		if x.Given(needs[s.Name]) {
			return "10ms"
		}
	case "profile":
		if x.switchedOn("simulate") {
			return "none" // it takes the host longer
		}
	case "repeat":
		// These runs are made for a verdict or for their data, or come out the same.
		if x.Given("store") || x.switchedOn("verify") || x.switchedOn("simulate") {
			return "1"
		}
	}
	return s.Default
}

func (x *Experiment) switchedOn(name string) bool {
	return x.Given(name) && strings.EqualFold(strings.Join(x.inputs[name].Texts, ""), "true")
}

func serializable(d core.Definition) bool { return !d.Unsafe && d.Isolation.Implies(core.Serializable) }

// expandAll replaces "all" with every serializable protocol.
func (x *Experiment) expandAll() {
	var names []string
	for _, given := range x.values["protocol"] {
		for _, d := range core.Protocols() {
			if (d.Name == given || given == "all" && serializable(d)) && !slices.Contains(names, d.Name) {
				names = append(names, d.Name)
			}
		}
	}
	x.values["protocol"] = names
}

func (x *Experiment) takeWorkloadOptions() error {
	owners := map[string]string{}
	for _, d := range workload.All() {
		for _, s := range OfWorkload(d) {
			if _, taken := named(General(), s.Name); taken {
				return fmt.Errorf("workload %s has an option %q, which is a flag of Contend's own", d.Name, s.Name)
			}
			if !x.Given(s.Name) {
				continue
			}
			if owners[s.Name] = d.Name; !slices.Contains(x.values["workload"], d.Name) {
				continue
			}
			values, err := s.values(x.inputs[s.Name])
			if err != nil {
				return err
			}
			if x.options[d.Name] == nil {
				x.options[d.Name] = map[string][]string{}
			}
			x.options[d.Name][s.Name], x.values[s.Name] = values, values
		}
	}
	for _, name := range slices.Sorted(maps.Keys(owners)) {
		if x.values[name] == nil {
			return fmt.Errorf("%s is an option of --workload %s, and the workload is %s",
				x.inputs[name].Source, owners[name], strings.Join(x.values["workload"], ","))
		}
	}
	return nil
}

func (x *Experiment) takeProtocolOptions() (err error) {
	for _, d := range core.Protocols() {
		for _, s := range OfProtocol(d) {
			if in, given := x.inputs[s.Name]; given {
				if x.values[s.Name], err = s.values(in); err != nil {
					return err
				}
			}
		}
	}
	used := map[string]bool{}
	for _, protocol := range x.values["protocol"] {
		for name := range x.protocolOptions(protocol) {
			used[name] = true
		}
	}
	for _, name := range slices.Sorted(maps.Keys(x.inputs)) {
		if owner, _, ok := strings.Cut(name, "."); ok && !used[name] {
			return fmt.Errorf("%s is an option of --protocol %s, which is not being run", x.inputs[name].Source, owner)
		}
	}
	return nil
}

// protocolOptions returns the given options of a protocol, and those of any other
// protocol that one of them names, since it builds on that one.
func (x *Experiment) protocolOptions(protocol string) map[string][]string {
	options := map[string][]string{}
	for owners := []string{protocol}; len(owners) > 0; owners = owners[1:] {
		for name, values := range x.values {
			if strings.HasPrefix(name, owners[0]+".") && options[name] == nil {
				options[name], owners = values, append(owners, values...)
			}
		}
	}
	return options
}

// needs lists the settings that mean nothing without another.
var needs = map[string]string{"epoch": "store", "batch-deadline": "rate", "model": "simulate", "save-history": "verify"}

func (x *Experiment) checkCombination() error {
	for name, other := range needs {
		if x.Given(name) && x.Text(name) != "false" && (x.Text(other) == "" || x.Text(other) == "false") {
			return fmt.Errorf("%s applies only with --%s", x.inputs[name].Source, other)
		}
	}
	switch {
	case len(x.values["protocol"]) == 0:
		return fmt.Errorf("--protocol: name one or more; see %q", "contend list")
	case x.Given("txns") && x.Given("duration"):
		return fmt.Errorf("%s and %s both say how long to run; give one", x.inputs["txns"].Source, x.inputs["duration"].Source)
	case x.On("simulate") && x.Given("store"):
		return errors.New("--simulate has no model of a disk, so it cannot go with --store")
	case x.On("resume") && !x.Given("out"):
		return fmt.Errorf("%s needs --out, the folder of the sweep to resume", x.inputs["resume"].Source)
	}
	return nil
}

// Quietly returns the experiment without --json, for a command that prints a document of its own.
func (x *Experiment) Quietly() *Experiment {
	quiet := *x
	quiet.values = maps.Clone(x.values)
	quiet.values["json"] = []string{"false"}
	quiet.inputs = maps.Clone(x.inputs)
	delete(quiet.inputs, "json")
	return &quiet
}

// Given reports whether the user set a setting.
func (x *Experiment) Given(name string) bool {
	_, given := x.inputs[name]
	return given
}

// Text returns a setting that takes no list, or "" if it has no value.
func (x *Experiment) Text(name string) string { return strings.Join(x.values[name], ",") }

// On returns a switch.
func (x *Experiment) On(name string) bool { return x.Text(name) == "true" }

// Own is Text for a setting whose name a user's workload may have taken. It is then "".
func (x *Experiment) Own(name string) string {
	if _, ours := named(General(), name); !ours {
		return ""
	}
	return x.Text(name)
}

// Int returns a whole number that takes no list, or zero.
func (x *Experiment) Int(name string) int64 { return toInt(x.Text(name)) }

// Duration returns a time that takes no list, or zero.
func (x *Experiment) Duration(name string) time.Duration { return toDuration(x.Text(name)) }

// toInt and toDuration convert checked text, and give zero for any other.
func toInt(text string) int64 {
	n, _ := strconv.ParseInt(text, 10, 64)
	return n
}

func toDuration(text string) time.Duration {
	d, _ := time.ParseDuration(text)
	return d
}
