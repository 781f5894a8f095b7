package sweep

import (
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// An outline lists the runs of a saved sweep, all its shards included. It is made
// from the saved settings alone, and opens no workload or protocol.
type outline struct {
	runs []*plannedRun
	// swept names the settings that have several values.
	swept  []string
	shards int
	// byRecord finds runs by the swept values that their results should record.
	byRecord map[runKey][]*plannedRun
	// byFixed finds runs by the values that a result always records as they were asked for.
	byFixed map[runKey][]*plannedRun
}

// A runKey is some of a run's settings, and its repeat.
type runKey struct {
	settings string
	repeat   int
}

type plannedRun struct {
	Run
	settings result.Settings
	// key is the same in every sweep that has this run.
	key runKey
}

// savedValues returns the values of a saved sweep without those that may differ
// among its shards: the shard's number, the limits, and where files lie.
func savedValues(saved Inputs) (values map[string][]string, shard int) {
	values = map[string][]string{}
	for name, in := range saved {
		values[name] = in.Texts
		if len(in.Texts) == 1 && name != "label" {
			values[name] = []string{recorded(in.Texts[0])}
		}
	}
	delete(values, "watchdog")
	delete(values, "memory-limit")
	if values["store"] != nil {
		values["store"] = []string{"any"}
	}
	shard, shards, sharded := splitShard(strings.Join(values["shard"], ""))
	if !sharded {
		shard, shards = 1, 1
	}
	values["shard"] = []string{"1/" + strconv.Itoa(shards)}
	return values, shard
}

// recorded is a value as a result has it, which for a file is without its folder.
func recorded(value string) string {
	if filepath.IsAbs(value) {
		return filepath.Base(value)
	}
	return value
}

// newOutline lists a sweep's runs. examples has a result of each workload that has one.
func newOutline(values map[string][]string, examples map[string]*result.Result) (*outline, error) {
	x := &Experiment{values: values, options: workloadOptions(values, examples)}
	for _, name := range []string{"protocol", "workload", "seed"} {
		if len(values[name]) == 0 {
			return nil, errors.New("its experiment file has no " + name)
		}
	}
	if x.Int("repeat") < 1 {
		return nil, errors.New("its experiment file has no number of repeats")
	}
	runs, err := x.allRuns()
	if err != nil {
		return nil, err
	}
	o := &outline{byRecord: map[runKey][]*plannedRun{}, byFixed: map[runKey][]*plannedRun{}}
	_, o.shards, _ = splitShard(x.Text("shard"))
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if len(values[name]) > 1 {
			o.swept = append(o.swept, name)
		}
	}
	shared := result.Settings{}
	for _, s := range General() {
		if s.Single && s.Name != "repeat" && s.Name != "shard" && x.Text(s.Name) != "" {
			shared[s.Name] = x.Text(s.Name)
		}
	}
	for _, run := range runs {
		settings := maps.Clone(shared)
		maps.Copy(settings, run.General)
		maps.Copy(settings, run.Options)
		maps.Copy(settings, run.ProtocolOptions)
		settings["protocol"], settings["workload"] = run.Protocol, run.Workload
		settings["seed"] = strconv.FormatUint(run.Seed, 10)

		p := &plannedRun{Run: run, settings: settings, key: runKey{settings.Key(), run.Repeat}}
		record, fixed := keyOf(settings, o.swept, run.Repeat), keyOf(settings, fixedSettings, run.Repeat)
		o.runs = append(o.runs, p)
		o.byRecord[record] = append(o.byRecord[record], p)
		o.byFixed[fixed] = append(o.byFixed[fixed], p)
	}
	return o, nil
}

// workloadOptions gives each workload of a saved sweep its options. A saved file
// does not say whose they are. A workload's definition does, and so do its results.
// A workload that has neither here gets the options that no other one claims.
func workloadOptions(values map[string][]string, examples map[string]*result.Result) map[string]map[string][]string {
	options := map[string]map[string][]string{}
	for _, name := range values["workload"] {
		options[name] = map[string][]string{}
	}
	for option := range values {
		if _, general := named(General(), option); general || strings.Contains(option, ".") {
			continue
		}
		var owners, unknown []string
		for name := range options {
			d, err := workload.Lookup(name)
			defined := err == nil && slices.ContainsFunc(d.Options, func(o core.Option) bool { return o.Name == option })
			example := examples[name]
			if defined || example != nil && example.Params[option] != "" {
				owners = append(owners, name)
			} else if err != nil && example == nil {
				unknown = append(unknown, name)
			}
		}
		if len(owners) == 0 {
			owners = unknown
		}
		for _, name := range owners {
			options[name][option] = values[option]
		}
	}
	return options
}

var fixedSettings = []string{"protocol", "workload", "seed"}

func keyOf(settings result.Settings, names []string, repeat int) runKey {
	var key []byte
	for _, name := range names {
		key = strconv.AppendQuote(key, recorded(settings[name]))
	}
	return runKey{string(key), repeat}
}

func settingsOf(r *result.Result) result.Settings {
	settings := result.Settings{
		"protocol": r.Protocol, "workload": r.Workload, "index": r.Index,
		"workers": strconv.Itoa(r.Workers), "seed": strconv.FormatUint(r.Seed, 10),
	}
	for name, value := range r.Params {
		settings[name] = string(value)
	}
	return settings
}

// match finds the planned run of each result of one shard's folder.
//
// Most results record the values that were asked for. But a result holds the values
// in effect, so one may match no run, or have a notice and match a run that is taken.
// Such a result gets the most similar run of its shard that is left.
func (o *outline) match(results []*result.Result, shard int) map[*result.Result]*plannedRun {
	matched := map[*result.Result]*plannedRun{}
	taken := map[*plannedRun]bool{}
	free := func(p *plannedRun) bool { return !taken[p] && p.Shard == shard }
	var adjusted []*result.Result
	for _, r := range results {
		runs := o.byRecord[keyOf(settingsOf(r), o.swept, r.Repeat)]
		i := slices.IndexFunc(runs, free)
		if len(runs) == 0 || i < 0 && len(r.Notices) > 0 {
			adjusted = append(adjusted, r)
		}
		if len(runs) > 0 {
			matched[r] = runs[max(i, 0)]
			taken[matched[r]] = true
		}
	}
	for _, r := range adjusted {
		settings, most := settingsOf(r), -1
		for _, p := range o.byFixed[keyOf(settings, fixedSettings, r.Repeat)] {
			if free(p) && o.agreements(p, settings) > most {
				matched[r], most = p, o.agreements(p, settings)
			}
		}
		if most >= 0 {
			taken[matched[r]] = true
		}
	}
	return matched
}

// agreements counts the swept settings in which a result is like a run.
func (o *outline) agreements(p *plannedRun, settings result.Settings) (n int) {
	for _, name := range o.swept {
		if recorded(p.settings[name]) == settings[name] {
			n++
		}
	}
	return n
}

// rival is the run's protocol, with those of its options that are swept.
func (o *outline) rival(p *plannedRun) result.Rival {
	options := result.Settings{}
	for name, value := range p.ProtocolOptions {
		if slices.Contains(o.swept, name) {
			options[name] = recorded(value)
		}
	}
	return result.Rival{Protocol: p.Protocol, Options: options}
}

// expected says what each comparison has once the given runs are finished.
func (o *outline) expected(runs []*plannedRun) *result.Expected {
	expected := &result.Expected{}
	rivals, samples := map[string]bool{}, map[[2]uint64]bool{}
	for _, p := range runs {
		samples[[2]uint64{p.Seed, uint64(p.Repeat)}] = true
		rival := o.rival(p)
		if rivals[rival.Name()] {
			continue
		}
		rivals[rival.Name()] = true
		// A weaker protocol cannot win, so a comparison stands without it.
		if d, err := core.Lookup(p.Protocol); err != nil || serializable(d) {
			expected.Rivals = append(expected.Rivals, rival)
		}
	}
	expected.Runs = len(samples)
	return expected
}
