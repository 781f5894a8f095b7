package artifact

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/texttable"
	"github.com/contend-db/contend/core/workload"
)

// method returns a paragraph for the paper. All of it comes from what the runs recorded.
func method(results []*result.Result) string {
	var sentences []string
	for _, part := range []func(runs) []string{runs.code, runs.machines, runs.protocols, runs.workloads, runs.policy, runs.lengths, runs.checks} {
		sentences = append(sentences, part(results)...)
	}
	return texttable.Plain(strings.Join(sentences, " "))
}

type runs []*result.Result

// distinct lists the texts that the runs give, apart from the empty one.
func (all runs) distinct(of func(*result.Result) string) (texts []string) {
	for _, r := range all {
		if text := of(r); text != "" {
			ordered.Add(&texts, text)
		}
	}
	return texts
}

func (all runs) those(have func(*result.Result) bool) runs {
	return slices.DeleteFunc(slices.Clone(all), func(r *result.Result) bool { return !have(r) })
}

// values lists a setting's, in order.
func (all runs) values(name string) []string {
	values := all.distinct(func(r *result.Result) string { return cmp.Or(r.Setting(name), sweep.Omitted(r)[name]) })
	slices.SortFunc(values, result.Order)
	return values
}

func list(items []string, conjunction string) string {
	if len(items) < 2 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:len(items)-1], ", ") + " " + conjunction + " " + items[len(items)-1]
}

func (all runs) code() []string {
	versions := all.distinct(func(r *result.Result) string {
		return "version " + cmp.Or(r.Machine.ContendCommit, r.Machine.Commit) + ", built with " + r.Machine.Go
	})
	return []string{
		fmt.Sprintf("We use the Contend testbed (%s), in which all protocols share one runtime.", strings.Join(versions, "; ")),
		"A seed fixes the data and the transactions for every protocol, and we use " + list(all.values("seed"), "and") + ".",
	}
}

func (all runs) machines() (sentences []string) {
	measured, simulated := all.those(func(r *result.Result) bool { return !r.Simulated }), all.those(func(r *result.Result) bool { return r.Simulated })
	if len(measured) > 0 {
		hardware := measured.distinct(func(r *result.Result) string { return r.Machine.Hardware() })
		sentences = append(sentences, fmt.Sprintf("Real runs have %s workers, on this hardware: %s.", list(measured.values("workers"), "or"), strings.Join(hardware, "; ")))
	}
	if len(simulated) == 0 {
		return sentences
	}
	models := simulated.distinct(func(r *result.Result) string {
		for _, m := range costs.BuiltIns() {
			if m.Name == r.SimulatedOn() {
				return fmt.Sprintf("%s (%s)", m.Name, m.Summary)
			}
		}
		return r.SimulatedOn()
	})
	which := "All results are simulated, and none is a measurement"
	if len(measured) > 0 {
		which = "The other results are simulated, and are marked so"
	}
	return append(sentences, fmt.Sprintf("%s: the protocols' own code runs on %s virtual cores, and its time is priced by the cost model %s.",
		which, list(simulated.values("workers"), "or"), list(models, "or")))
}

func (all runs) protocols() (sentences []string) {
	var theirs, ours, options []string
	for _, name := range all.distinct(func(r *result.Result) string { return r.Protocol }) {
		if text := describeBaseline(name); text != "" {
			theirs = append(theirs, text)
		} else {
			ours = append(ours, name)
		}
	}
	if ours != nil {
		sentences = append(sentences, "We added "+list(ours, "and")+".")
	}
	if theirs != nil {
		sentences = append(sentences, "The baselines are Contend's implementations, and not their authors' code: "+list(theirs, "and")+".")
	}
	for _, s := range sweep.All() {
		fallback, _ := s.Parse(s.Default) // only a protocol's is used, which was checked when it was registered
		if values := all.values(s.Name); result.IsOption(s.Name) && slices.ContainsFunc(values, func(value string) bool { return value != fallback }) {
			options = append(options, s.Name+" "+list(values, "or"))
		}
	}
	if options == nil {
		return append(sentences, "Each protocol has its default options.")
	}
	sentences = append(sentences, "The protocols' options are the defaults, apart from "+strings.Join(options, "; ")+".")
	return sentences
}

func (all runs) workloads() (sentences []string) {
	for _, name := range all.distinct(func(r *result.Result) string { return r.Workload }) {
		own := all.those(func(r *result.Result) bool { return r.Workload == name })
		d, _ := workload.Lookup(name) // its sweep has been checked
		var settings []string
		for _, s := range sweep.OfWorkload(d) {
			if slices.ContainsFunc(own, func(r *result.Result) bool { return r.Params[s.Name] != "" }) {
				settings = append(settings, s.Name+" "+list(own.values(s.Name), "or"))
			}
		}
		sentences = append(sentences, fmt.Sprintf("The workload %s has %s.", name, strings.Join(append(settings, "the "+list(own.values("index"), "or")+" index"), "; ")))
	}
	return sentences
}

// policyWords has a sentence for each value of a setting of the run policy. %s stands for any other value.
var policyWords = []struct {
	setting string
	words   map[string]string
}{
	{"prefetch", map[string]string{"on": "a transaction's keys are known ahead and its rows are prefetched", "off": "each row is fetched only when it is accessed"}},
	{"affinity", map[string]string{"none": "any worker may run any transaction", "partition": "transactions are routed to workers by partition"}},
	{"backoff", map[string]string{"none": "an aborted transaction is retried at once", "%s": "an aborted transaction backs off by the rule %s"}},
	{"abort-buffer", map[string]string{"1": "its worker waits meanwhile", "%s": "a worker sets up to %s aborted transactions aside"}},
	{"max-retries", map[string]string{"unlimited": "no transaction is given up", "%s": "a transaction is given up after %s retries"}},
	{"op-delay", map[string]string{"0": "an access has no added delay", "%s": "each access takes %s longer"}},
	{"pin", map[string]string{"off": "workers are not pinned", "auto": "workers are pinned where the machine allows", "%s": "workers are pinned to %s"}},
}

func (all runs) policy() []string {
	var clauses []string
	for _, p := range policyWords {
		var forms []string
		for _, value := range all.values(p.setting) {
			forms = append(forms, cmp.Or(p.words[value], strings.ReplaceAll(p.words["%s"], "%s", value)))
		}
		if forms != nil {
			clauses = append(clauses, strings.Join(forms, ", or in other runs "))
		}
	}
	sentences := []string{"The run policy is common to the protocols: " + strings.Join(clauses, "; ") + "."}
	if batched := all.those(func(r *result.Result) bool { return r.Plan != nil }); len(batched) > 0 {
		sentences = append(sentences, "A batch has "+list(batched.values("batch"), "or")+" transactions.")
	}
	if rates := all.values("rate"); rates != nil {
		sentences = append(sentences, "In open-loop runs, "+list(rates, "or")+" transactions arrive each second.")
	}
	if epochs := all.values("epoch"); epochs != nil {
		return append(sentences, "Durable runs commit to Pebble in groups, every "+list(epochs, "or")+".")
	}
	return append(sentences, "The data is in memory, with no logging.")
}

func (all runs) lengths() []string {
	length := func(value result.Value) string {
		if value.IsNumber() {
			return string(value) + " transactions"
		}
		return string(value)
	}
	lengths := all.distinct(func(r *result.Result) string {
		measured := length(cmp.Or(r.Params["txns"], r.Params["duration"]))
		if r.Params["warmup"] == "0" {
			return measured + " with no warm-up"
		}
		return measured + " after a warm-up of " + length(r.Params["warmup"])
	})
	counts := map[int]bool{}
	for _, cell := range result.Compare(all).Cells {
		for _, e := range cell.Entries {
			counts[len(e.Independent())] = true
		}
	}
	repeats := slices.Sorted(maps.Keys(counts))
	fewest, most := repeats[0], repeats[len(repeats)-1]
	point := fmt.Sprintf("Each point is the median of %d runs", most)
	if fewest < most {
		point = fmt.Sprintf("Each point is the median of %d to %d runs", fewest, most)
	}
	switch {
	case most <= 1:
		point = "Each point is one run."
	case most < 6:
		point += ", and its error bar is their range."
	case fewest >= 6:
		point += ", and its error bar is the median's 95% confidence interval."
	default:
		point += ". Its error bar is the median's 95% confidence interval from six runs up, and their range below that."
	}
	return []string{"A run measures " + list(lengths, "or") + ".", point, "Latency includes retries, and any wait for a batch."}
}

func (all runs) checks() (sentences []string) {
	count := func(format string, have func(*result.Result) bool) {
		if n := len(all.those(have)); n > 0 {
			sentences = append(sentences, fmt.Sprintf(format, n, len(all)))
		}
	}
	count("The histories of %d of the %d runs were recorded, on the clock, and have the isolation that their protocols claim.", func(r *result.Result) bool { return r.Verified })
	count("We leave out %d of the %d runs, which failed.", func(r *result.Result) bool { return r.Error != "" })
	count("Transactions were given up in %d of the %d runs, and count in neither throughput nor latency.", func(r *result.Result) bool { return r.GivenUp > 0 })
	count("Other work on the machine disturbed %d of the %d runs.", func(r *result.Result) bool { return r.Disturbed })
	count("In %d of the %d runs there were more workers than the machine has CPUs.", func(r *result.Result) bool { return r.Oversubscribed || r.BeyondMachine })
	return sentences
}
