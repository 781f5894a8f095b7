// Package sweep turns settings, from flags or an experiment file, into a list of
// runs in a fair order.
package sweep

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/policy"
)

// A Setting is a flag of "contend run", and a key of an experiment file.
type Setting struct {
	core.Option
	// Group is the heading that help lists it under.
	Group string
	// Hint stands for the value in help, if its kind does not say enough.
	Hint string

	parse func(string) (string, error) // in place of Option.Parse
	// builtIn lists the values of a path setting that are names, and not paths.
	builtIn []string
}

// defaultProtocols is what a run with no --protocol races.
const defaultProtocols = "nowait,waitdie,ordered,waitsfor,occ,strife"

// DefaultProtocols lists those of the default protocols that the program has.
func DefaultProtocols() []string {
	return slices.DeleteFunc(strings.Split(defaultProtocols, ","), func(name string) bool {
		_, err := core.Lookup(name)
		return err != nil
	})
}

func whole(name, fallback string, least, most float64, usage string) Setting {
	return Setting{Option: core.Option{Name: name, Kind: core.Int, Default: fallback, Min: least, Max: most, Usage: usage}}
}

func text(name, hint, fallback, usage string, parse func(string) (string, error)) Setting {
	return Setting{Option: core.Option{Name: name, Default: fallback, Usage: usage}, Hint: hint, parse: parse}
}

func toggle(name, usage string) Setting {
	return Setting{Option: core.Option{Name: name, Kind: core.Switch, Default: "false", Usage: usage, Single: true}}
}

func choice(name, usage string, choices ...string) Setting {
	return Setting{Option: core.Option{Name: name, Default: choices[0], Choices: choices, Usage: usage}}
}

func path(name, hint, usage string) Setting {
	return Setting{Option: core.Option{Name: name, Kind: core.Path, Usage: usage, Single: true}, Hint: hint}
}

func once(s Setting) Setting {
	s.Single = true
	return s
}

const outputGroup = "Output"

// General lists the settings that belong to no workload or protocol.
func General() (all []Setting) {
	var indexes []string
	for _, kind := range index.Kinds() {
		indexes = append(indexes, string(kind))
	}
	add := func(group string, settings ...Setting) {
		for _, s := range settings {
			s.Group = group
			all = append(all, s)
		}
	}
	add("What to run",
		text("protocol", "NAMES", defaultProtocols, `protocols to race; "all" is every serializable one`, parseProtocol),
		text("workload", "NAME", "ycsb", `see "contend list"`, parseWorkload),
		choice("index", "index of the tables that are not scanned", indexes...),
		whole("workers", "", 1, core.MaxWorkers, "worker threads (default: one per core)"),
		whole("batch", "", 1, 10_000_000, "transactions that a batch protocol plans at a time (default: 1000 for each worker, and at least 10000)"),
		Setting{Option: core.Option{Name: "priority-share", Kind: core.Float, Min: 0, Max: 1, Usage: "share of the transactions that have a high priority, and are reported apart"}})
	add("How long",
		whole("txns", "", 1, 1e15, "measure exactly so many outcomes"),
		text("duration", "TIME", "", "measure for so long (default 1s)", parseDuration(time.Millisecond)),
		toggle("loop", "replay a trace again and again, until --duration or --txns is reached"),
		text("warmup", "TIME|N", "", "run first for a time, or for so many transactions (default: a fifth of the run, up to 1s)", parseWarmup),
		once(whole("repeat", "3", 1, MaxRuns, "runs of each configuration, interleaved; one with --simulate, --verify or --store unless it is given")),
		whole("seed", "1", 0, 1<<53-1, "seed of the data and the transactions"),
		Setting{Option: core.Option{Name: "rate", Kind: core.Float, Min: 0.001, Max: 1e9, Usage: "open loop: transactions arrive at so many a second"}},
		text("batch-deadline", "TIME", "", "with --rate, how long a batch waits to fill (default 10ms)", parseDuration(time.Microsecond)))
	add("Run policy, the same for every protocol", policySettings()...)
	add("Modes",
		toggle("verify", "record each run, and check that it has the isolation that its protocol claims"),
		toggle("save-history", "with --verify, also save each run's history for Jepsen's Elle"),
		path("store", "DIR", "make the runs durable, in Pebble"),
		text("epoch", "TIME", "", "time between group commits to the store (default 10ms)", parseDuration(time.Microsecond)),
		toggle("simulate", "run on as many virtual cores as --workers, in virtual time"),
		modelSetting(),
		toggle("explain", `also say why each run has its throughput, as "contend explain" does`),
		once(choice("profile", "profile to save of each run; with --simulate, cpu is in virtual time and host is of the simulator",
			"cpu", "none", "mem", "mutex", "block", "trace", "host")))
	add("Limits",
		once(text("memory-limit", "SIZE", "", "refuse or stop a run that needs more, such as 8GiB (default: the free memory)", parseSize)),
		once(text("watchdog", "TIME", "10s", "stop a run that makes no progress for so long", parseDuration(10*time.Millisecond))))
	add(outputGroup,
		path("out", "DIR", "results folder (default: a new one under results/)"),
		toggle("json", "print each run's JSON line in place of the table"),
		once(text("label", "TEXT", "", "name for these runs in reports", parseLabel)),
		path("save-trace", "FILE", "also save the transactions as a trace: .csv or .jsonl, with or without .gz or .zst"),
		path("timeline", "FILE", "also save what each worker did at the start of each run, as JSON for Perfetto"),
		toggle("resume", "run only what --out does not have yet"),
		once(text("shard", "I/N", "", "run only part I, from 1, of N parts of the sweep", parseShard)))
	return slices.DeleteFunc(all, takenByWorkload)
}

func modelSetting() Setting {
	s := path("model", "NAME|FILE", `cost model: a machine from "contend list", or a file from "contend calibrate" (default `+costs.Default+`)`)
	s.builtIn = costs.Names()
	return s
}

func policySettings() (all []Setting) {
	for _, s := range policy.Settings() {
		all = append(all, text(s.Name, s.Hint, s.Default, s.Usage, func(text string) (string, error) { return s.Set(new(policy.Policy), text) }))
	}
	return all
}

// sinceFirstRelease lists the general settings that the first release lacked.
var sinceFirstRelease = []string{"loop", "backoff", "prefetch", "affinity", "op-delay", "pin", "save-history", "priority-share", "max-retries", "abort-buffer", "explain", "timeline"}

// takenByWorkload reports whether a user's workload had the setting's name first. The
// workload then keeps the flag, and the setting stays at its default.
func takenByWorkload(s Setting) bool {
	return slices.Contains(sinceFirstRelease, s.Name) && slices.ContainsFunc(workload.All(), func(d workload.Definition) bool {
		_, has := named(OfWorkload(d), s.Name)
		return has
	})
}

// OfWorkload lists a workload's settings.
func OfWorkload(d workload.Definition) (all []Setting) {
	for _, o := range d.Options {
		all = append(all, Setting{Option: o, Group: "Workload " + d.Name})
	}
	return all
}

// OfProtocol lists a protocol's settings.
func OfProtocol(d core.Definition) (all []Setting) {
	for _, o := range d.Options {
		o.Name = d.Name + "." + o.Name
		all = append(all, Setting{Option: o, Group: "Protocol " + d.Name})
	}
	return all
}

// All lists every setting. Workloads may share a name, and then share the flag.
func All() []Setting {
	all := General()
	for _, d := range workload.All() {
		all = append(all, OfWorkload(d)...)
	}
	for _, d := range core.Protocols() {
		all = append(all, OfProtocol(d)...)
	}
	return all
}

// splits reports whether a comma in the value separates the items of a sweep.
func (s Setting) splits() bool { return !s.Single && s.Kind != core.Path }

// An Input is a setting as the user gave it.
type Input struct {
	Texts []string
	// Source names it in an error: a flag, or a line of a file.
	Source string
}

// Inputs are by the setting's name.
type Inputs map[string]Input

// Set gives a setting as a flag would.
func (in Inputs) Set(name string, texts ...string) { in[name] = Input{texts, "--" + name} }

// values checks an input, and returns its distinct values in canonical spelling.
func (s Setting) values(in Input) (values []string, err error) {
	parse := s.parse
	if parse == nil {
		parse = s.Parse
	}
	seen := map[string]bool{}
	for _, given := range in.Texts {
		items := []string{given}
		if s.splits() {
			items = strings.Split(given, ",")
		}
		for i, item := range items {
			if i > 0 && s.Kind == core.Int && len(item) == 3 && item[0] == '0' {
				return nil, fmt.Errorf("%s: a comma separates the values of a sweep; write %.60q without commas if it is one number", in.Source, given)
			}
			value, err := parse(item)
			if err == nil && s.Kind == core.Path && value == "" {
				err = errors.New("the path is empty")
			}
			if err != nil {
				return nil, fmt.Errorf("%s: %w", in.Source, err)
			}
			if !seen[value] {
				seen[value], values = true, append(values, value)
			}
		}
	}
	if len(values) == 0 {
		return nil, fmt.Errorf("%s: the list is empty", in.Source)
	}
	if s.Single && len(values) > 1 {
		return nil, fmt.Errorf("%s takes one value, not a list", in.Source)
	}
	return values, nil
}

func parseWorkload(text string) (string, error) {
	d, err := workload.Lookup(strings.ToLower(strings.TrimSpace(text)))
	return d.Name, err
}

// parseLabel puts U+FFFD in place of each byte that is not UTF-8, as a result's JSON does.
// Otherwise the saved sweep would have another label than its results.
func parseLabel(text string) (string, error) { return string([]rune(text)), nil }

const longest = 100 * time.Hour

func parseDuration(least time.Duration) func(string) (string, error) {
	return func(text string) (string, error) {
		d, err := time.ParseDuration(strings.TrimSpace(text))
		if err != nil || d < least || d > longest {
			return "", fmt.Errorf("%.60q is not a time with a unit, such as 500ms or 2s, from %v to 100h", text, least)
		}
		return d.String(), nil
	}
}

func parseWarmup(text string) (string, error) {
	if txns, err := whole("", "", 0, 1e15, "").Parse(text); err == nil {
		return txns, nil
	}
	d, err := parseDuration(0)(text)
	if err != nil {
		return "", fmt.Errorf("%.60q is neither a time, such as 500ms, nor a number of transactions from 0 up", text)
	}
	if d == "0s" {
		d = "0"
	}
	return d, nil
}

func parseSize(text string) (string, error) {
	digits := strings.TrimRight(strings.ToLower(text), "kmgtib ")
	unit := strings.TrimSuffix(strings.TrimSpace(strings.ToLower(text)[len(digits):]), "b")
	n, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	scale := map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40}[unit]
	if bytes := n * scale; err == nil && bytes >= 1e6 && bytes <= 1e18 {
		return strconv.FormatInt(int64(bytes), 10), nil
	}
	return "", fmt.Errorf("%.60q is not a size of 1MB or more, such as 512MiB or 8GB", text)
}

func splitShard(text string) (i, n int, ok bool) {
	part, parts, _ := strings.Cut(text, "/")
	i, errI := strconv.Atoi(strings.TrimSpace(part))
	n, errN := strconv.Atoi(strings.TrimSpace(parts))
	return i, n, errI == nil && errN == nil && i >= 1 && i <= n
}

func parseShard(text string) (string, error) {
	i, n, ok := splitShard(text)
	if !ok {
		return "", fmt.Errorf("%.60q is not of the form I/N with I from 1 to N, such as 2/8", text)
	}
	return fmt.Sprintf("%d/%d", i, n), nil
}

func named(settings []Setting, name string) (Setting, bool) {
	i := slices.IndexFunc(settings, func(s Setting) bool { return s.Name == name })
	if i < 0 {
		return Setting{}, false
	}
	return settings[i], true
}
