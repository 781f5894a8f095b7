package kit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/seed"
)

// A Report is what a run of the kit covered and found.
type Report struct {
	// Trials counts those of each group, by its name. Each episode is one.
	Trials       map[string]int
	Explorations []*Exploration
	// Settings lists the other settings of the options that were tried.
	Settings []string
	// Seen names the first check that showed each anomaly, admitted or not.
	Seen map[history.Kind]string
	// Digest is a hash of the order and the kinds of all steps. Two protocols with the same
	// digest have behaved alike in every trial.
	Digest uint64

	skipped    int
	whySkipped string    // for the first
	cores      []float64 // that were free, at each check on real threads
}

func (r *Report) add(group string, c *check) {
	r.Trials[group] += c.runs
	r.Digest = seed.Mix(r.Digest + c.digest)
	for _, kind := range c.seen {
		r.Seen[kind] = cmp.Or(r.Seen[kind], c.name)
	}
	if setting := spell(c.setting); setting != "" && !slices.Contains(r.Settings, setting) {
		r.Settings = append(r.Settings, setting)
	}
	if r.skipped += len(c.skipped); len(c.skipped) > 0 {
		r.whySkipped = cmp.Or(r.whySkipped, c.skipped[0])
	}
	if c.cores > 0 {
		r.cores = append(r.cores, c.cores)
	}
}

// AllTrials counts those of all groups and searches.
func (r *Report) AllTrials() (n int) {
	for _, trials := range r.Trials {
		n += trials
	}
	return n
}

// spell writes options as cctest.Run takes them.
func spell(options map[string]string) string {
	var words []string
	for _, name := range slices.Sorted(maps.Keys(options)) {
		words = append(words, name+"="+options[name])
	}
	return strings.Join(words, " ")
}

// Caveats says, a sentence each, what makes a pass mean less than it would.
func (r *Report) Caveats() (caveats []string) {
	if r.skipped > 0 {
		caveats = append(caveats, fmt.Sprintf("%d runs have no verdict; in the first, %s.", r.skipped, r.whySkipped))
	}
	if len(r.cores) > 0 {
		caveats = append(caveats, threadsCaveat(hostCores(), slices.Sorted(slices.Values(r.cores))[len(r.cores)/2]))
	}
	return slices.DeleteFunc(caveats, func(text string) bool { return text == "" })
}

// threadsCaveat says why the checks on real threads mean little on this host, or is empty.
func threadsCaveat(cores int, free float64) string {
	const few = 4
	switch {
	case cores == 1:
		return "The host is too small for the threads check to mean much: with 1 core, no two threads ran side by side."
	case free < 1.5:
		return fmt.Sprintf("The host was too busy for the threads check to mean much: %.1f of its %d cores were free, so threads seldom ran side by side.", free, cores)
	case cores < few:
		return fmt.Sprintf("The host is small: with %d cores, the threads check seldom meets a race of more threads than that.", cores)
	case free < few-0.5:
		return fmt.Sprintf("The host was busy: with %.1f of its %d cores free, the threads check seldom meets a race of more threads than that.", free, cores)
	}
	return ""
}

// Coverage sums up the searches of one depth over scripts of one size.
type Coverage struct {
	Depth                        string
	Txns                         int
	Scripts, Complete, Schedules int
}

// Coverage lists the searches that were begun.
func (r *Report) Coverage() (all []Coverage) {
	for _, x := range r.Explorations {
		if last := len(all) - 1; last < 0 || all[last].Depth != x.Depth || all[last].Txns != x.Txns {
			all = append(all, Coverage{Depth: x.Depth, Txns: x.Txns})
		}
		c := &all[len(all)-1]
		c.Scripts, c.Schedules = c.Scripts+1, c.Schedules+x.Schedules
		if x.Complete {
			c.Complete++
		}
	}
	return slices.DeleteFunc(all, func(c Coverage) bool { return c.Schedules == 0 })
}

// String says in a few lines what was sampled, and what was covered completely.
func (r *Report) String() string {
	text := "sampled:"
	for _, g := range Groups() {
		if n := r.Trials[g.Name]; n > 0 {
			text += fmt.Sprintf(" %s %d", g.Name, n)
		}
	}
	for _, c := range r.Coverage() {
		text += fmt.Sprintf("\nsearched by %s: %d of the %d scripts of %d transactions completely, in %d schedules", c.Depth, c.Complete, c.Scripts, c.Txns, c.Schedules)
	}
	if len(r.Settings) > 0 {
		text += "\nother settings: " + strings.Join(r.Settings, "; ")
	}
	return strings.TrimSpace(text + "\n" + strings.Join(r.Caveats(), "\n"))
}
