package sweep

import (
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/core/workload"
)

// A Matcher recognizes the runs of an experiment among the results of another build.
//
// A run's id is a hash of its params. A build that adds a setting, or corrects the
// value that is recorded for one, gives the same run another id. The Matcher compares
// the params themselves, and overlooks only the differences that the user did not ask for.
type Matcher struct {
	x *Experiment
	// saved is the sweep that made the results.
	saved    Inputs
	settings map[string]bool
	// defaults has the default of each general setting.
	defaults map[string]string
	// ofWorkload has the options of each workload.
	ofWorkload map[string][]Setting
}

// NewMatcher returns a Matcher for the results of a saved sweep, which may be nil.
func NewMatcher(x *Experiment, saved Inputs) *Matcher {
	m := &Matcher{x: x, saved: saved, settings: map[string]bool{}, defaults: map[string]string{}, ofWorkload: map[string][]Setting{}}
	for _, s := range All() {
		m.settings[s.Name] = true
	}
	for _, s := range General() {
		if values, err := s.values(Input{Texts: []string{x.fallback(s)}}); err == nil {
			m.defaults[s.Name] = values[0]
		}
	}
	for _, d := range workload.All() {
		m.ofWorkload[d.Name] = OfWorkload(d)
	}
	return m
}

// SameParams reports whether an old result has the params of a run on the given data.
func (m *Matcher) SameParams(old, run *result.Result, data *Data) bool {
	for _, params := range []map[string]result.Value{old.Params, run.Params} {
		for name := range params {
			recorded := old.Params[name]
			if name == "pin" && old.BeforePolicy && run.Params[name] != recorded {
				recorded = "" // the user had no choice, so today's default matches too
			}
			if !m.sameParam(name, string(recorded), string(run.Params[name]), data) {
				return false
			}
		}
	}
	return true
}

// sameParam compares one param, which is "" on the side that lacks it.
func (m *Matcher) sameParam(name, old, now string, data *Data) bool {
	if old == now {
		return true
	}
	if strings.HasSuffix(name, "-digest") {
		return old == ""
	}
	_, wasGiven := m.saved[name]
	given := m.x.Given(name)
	if _, option := named(m.ofWorkload[data.Workload], name); option {
		if !given {
			return !wasGiven
		}
		// The old build may have recorded the value asked for, not the one in effect.
		return old == recorded(data.Options[name])
	}
	switch {
	case !given && !wasGiven && (name == "model" || name == "batch" || result.IsOption(name)):
		return true // the built-in model and these defaults are a part of the build
	case old == "":
		// A saved sweep spells out every general setting, so a default is not the user's choice.
		return !given || now == m.defaults[name]
	case now == "":
		return !m.settings[name] || slices.Contains(m.x.values[name], old)
	}
	return false
}
