package validation

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// A file of measurements should state its conditions, in columns such as abort_buffer. Where one
// is blank, it comes from the first of these that applies:
//
//  1. The testbed that the row is known to be from.
//  2. The machine that the row names.
//  3. Contend's usual conditions for a comparison.

// A known is what goes without saying for the rows that have a word in some column.
type known struct {
	name string
	// words are looked for in the row's source and path, or for a machine in its description.
	words   []string
	columns map[string]string
}

// testbeds has each one's defaults. The tuned DBx1000 is assumed to keep DBx1000's back-off and
// abort buffer. The first that matches counts.
var testbeds = []known{
	{"Bamboo's fork of DBx1000", []string{"bamboo"}, map[string]string{
		"backoff": "uniform:10us", "abort_buffer": "1", "sleep_slack": timerSlack,
		// Its runs record no machine. They have 120 threads at 2.8 GHz, as four of these do.
		"model": "xeon-e7-4890x4", "pin": "off",
	}},
	{"the tuned DBx1000 of Bang and others", []string{"1000_cores"}, map[string]string{
		"backoff": "uniform:100us", "abort_buffer": "10", "unprotected_reads": "1",
	}},
	{"DBx1000", []string{"dbx1000"}, map[string]string{"backoff": "uniform:100us", "abort_buffer": "10"}},
	{"CCBench", []string{"ccbench", "ccdata"}, map[string]string{"backoff": "adaptive 0-1000us", "protocol_options": "occ.locking=no-wait tictoc.locking=no-wait tictoc.history=on"}},
}

// timerSlack is how much longer than it asked Linux lets a thread sleep. See prctl(2).
const timerSlack = "50us"

// machines has the model of each, and the pinning of the published runs on it.
var machines = []known{
	{words: []string{"8176"}, columns: map[string]string{"model": "xeon-8176x4"}},
	{words: []string{"8180"}, columns: map[string]string{"model": "xeon-8176x4", "pin": "threads"}},
	{words: []string{"e7-4890"}, columns: map[string]string{"model": "xeon-e7-4890x4"}},
	{words: []string{"7r13"}, columns: map[string]string{"model": "epyc-7r13x2"}},
	{words: []string{"graviton3"}, columns: map[string]string{"model": "graviton3"}},
}

var usualConditions = map[string]string{"backoff": "exp:2us-512us", "pin": "cores", "prefetch": "off", "index_kind": "hash"}

// find returns the first entry that has a word in the text, or an empty one.
func find(table []known, text string) known {
	for _, k := range table {
		if slices.ContainsFunc(k.words, func(word string) bool { return strings.Contains(strings.ToLower(text), word) }) {
			return k
		}
	}
	return known{}
}

// conditions returns a series' fields with their blanks filled in, and notes where from.
func (s *series) conditions() map[string]string {
	all := maps.Clone(s.fields)
	fill := func(k known, reason string) {
		taken := map[string]string{}
		for column, value := range k.columns {
			if all[column] == "" {
				all[column], taken[column] = value, value
			}
		}
		if len(taken) > 0 {
			s.note("%s: %s", reason, spellOut(taken))
		}
	}
	testbed := find(testbeds, all["source"]+" "+all["path"])
	if all["machine"] != "" { // it is not the testbed's usual one
		testbed.columns = maps.Clone(testbed.columns)
		delete(testbed.columns, "model")
		delete(testbed.columns, "pin")
	}
	fill(testbed, "as in "+testbed.name)
	fill(find(machines, all["machine"]), "for "+cmp.Or(all["machine"], "its machine"))
	fill(known{columns: usualConditions}, "not stated, and taken as")
	return all
}
