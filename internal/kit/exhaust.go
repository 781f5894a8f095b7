package kit

import (
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/kit/search"
)

// A Depth is how finely the schedules of a script are told apart.
type Depth struct {
	Name, Summary string
	config        search.Config
}

// Depths lists them, from the coarsest. A search is named for both, as in "steps/G0".
func Depths() []Depth {
	return []Depth{
		{"calls", "every order of the protocol's calls", search.Config{BetweenCalls: true}},
		{"steps", "every order of steps; a retry runs once nobody else can", search.Config{}},
		{"retries", "every order of steps, with each transaction's first retry among them", search.Config{Retries: 1}},
	}
}

// An Exploration is the exhaustive search of one script at one depth.
type Exploration struct {
	Script, Depth string
	Txns          int
	// Schedules counts those that have been run. Complete says that none is left.
	Schedules int
	Complete  bool

	config search.Config
	// left has the orders of the transactions that are still to be searched. The order decides
	// which is the oldest.
	left    [][]program
	current *search.Search
	cut     bool
}

// Name is that of its check.
func (x *Exploration) Name() string { return x.Depth + "/" + x.Script }

// mostExplored is the most transactions in a script that is searched.
const mostExplored = 4

// explorations lists all, the cheapest first.
func explorations(level core.Isolation) (all []*Exploration) {
	for _, depth := range Depths() {
		for txns := 2; txns <= mostExplored; txns++ {
			for _, s := range scenarios {
				if programs := s.programs(); len(programs) == txns {
					config := depth.config
					config.Workers, config.RealTime = txns, level == core.StrictSerializable
					all = append(all, &Exploration{Script: s.name, Depth: depth.Name, Txns: txns, config: config, left: orders(programs)})
				}
			}
		}
	}
	return all
}

// orders lists the distinct permutations of some programs.
func orders(programs []program) (all [][]program) {
	if len(programs) <= 1 {
		return [][]program{programs}
	}
	for i, first := range programs {
		if slices.ContainsFunc(programs[:i], func(p program) bool { return slices.Equal(p, first) }) {
			continue
		}
		for _, rest := range orders(slices.Delete(slices.Clone(programs), i, i+1)) {
			all = append(all, append([]program{first}, rest...))
		}
	}
	return all
}

func (x *Exploration) finished() bool { return len(x.left) == 0 }

// explore runs up to so many more of an exploration's schedules.
func (c *check) explore(x *Exploration, schedules int) error {
	for ; schedules > 0 && !x.finished(); schedules-- {
		if x.current == nil {
			x.current = search.New(x.config)
		}
		t := trial{programs: x.left[0], workers: x.Txns, conditions: conditions{policy: noBackOff}}
		run := x.current.Next()
		x.Schedules++
		if err := c.conclude(t, c.runUnder(t, schedule{policy: run.Choose, run: run})); err != nil {
			return err
		}
		run.End()
		if x.current.Done() {
			x.cut = x.cut || !x.current.Complete()
			x.current, x.left = nil, x.left[1:]
			x.Complete = x.finished() && !x.cut
		}
	}
	return nil
}
