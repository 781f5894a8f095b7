package kit

import (
	"fmt"
	"slices"
)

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
	return text
}
