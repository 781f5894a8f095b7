package result

import (
	"fmt"
	"slices"
	"strings"
)

// Expected is what each comparison of a sweep has once the sweep is finished.
type Expected struct {
	Rivals []Rival
	// Runs is the number of runs of each rival: its seeds times its repeats.
	Runs int
}

// A Rival is a protocol, with the options that tell it from its other entries.
type Rival struct {
	Protocol string
	Options  Settings
}

// Name is the protocol followed by its options.
func (r Rival) Name() string {
	name := r.Protocol
	for _, option := range r.Options.Names() {
		name += fmt.Sprintf(" %s=%s", strings.TrimPrefix(option, r.Protocol+"."), r.Options[option])
	}
	return name
}

func (r Rival) is(e *Entry) bool {
	for name, value := range r.Options {
		if string(e.Any().Params[name]) != value {
			return false
		}
	}
	return e.Protocol == r.Protocol
}

// MarkMissing notes what each cell lacks: the rivals and runs that its results'
// sweeps expect, and any serializable protocol that another cell has.
func (c *Comparison) MarkMissing(expected map[*Result]*Expected) {
	var protocols []string
	for _, cell := range c.Cells {
		for _, e := range cell.Entries {
			if !e.Any().Weak() && !slices.Contains(protocols, e.Protocol) {
				protocols = append(protocols, e.Protocol)
			}
		}
	}
	for _, cell := range c.Cells {
		rivals := cell.expect(expected)
		planned := len(rivals)
		for _, protocol := range protocols {
			if !slices.ContainsFunc(rivals, func(r Rival) bool { return r.Protocol == protocol }) {
				rivals = append(rivals, Rival{Protocol: protocol})
			}
		}
		for i, rival := range rivals {
			if !slices.ContainsFunc(cell.Entries, rival.is) && !slices.Contains(cell.Missing, rival.Name()) {
				if cell.Missing = append(cell.Missing, rival.Name()); i < planned {
					cell.Unrun = append(cell.Unrun, rival.Name())
				}
			}
		}
	}
}

// expect counts the missing runs of each entry, and returns the expected rivals.
func (c *Cell) expect(expected map[*Result]*Expected) (rivals []Rival) {
	seen := map[*Expected]bool{}
	for _, e := range c.Entries {
		planned := 0
		samples := map[[2]uint64]bool{}
		for _, r := range slices.Concat(e.Runs, e.Failed) {
			samples[[2]uint64{r.Seed, uint64(r.Repeat)}] = true
			sweep := expected[r]
			if sweep == nil {
				continue
			}
			planned = max(planned, sweep.Runs)
			if !seen[sweep] {
				seen[sweep] = true
				rivals = append(rivals, sweep.Rivals...)
			}
		}
		e.MissingRuns = max(planned-len(samples), 0)
	}
	return rivals
}

// Incomplete reports whether the cell lacks a rival, or a run of one.
func (c *Cell) Incomplete() bool {
	return len(c.Missing) > 0 || slices.ContainsFunc(c.Entries, func(e *Entry) bool { return e.MissingRuns > 0 })
}
