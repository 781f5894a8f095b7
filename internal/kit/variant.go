package kit

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/callsite"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/kit/settings"
)

// A variant is the protocol with one setting of its options. The first has those that the user
// gave, and the defaults. It gets the whole kit, and the others share about two thirds as much again.
type variant struct {
	Subject
	// setting has the options that the kit has chosen. It is nil in the first.
	setting      settings.Setting
	number       int
	plansBatches bool
	// divisor is how many times fewer trials it gets than a whole run has.
	divisor int
}

func (v *variant) scale(n int) int { return (n + v.divisor - 1) / v.divisor }

// prefix starts the names of its checks.
func (v *variant) prefix() string {
	if v.number == 0 {
		return ""
	}
	return fmt.Sprint(optionsGroup, "-", v.number, "/")
}

// with returns the variant that has a setting. It is an error if the protocol refuses that.
func (s Subject) with(setting settings.Setting) (*variant, error) {
	v := &variant{Subject: s, setting: setting, divisor: 1}
	v.Options = map[string]string{}
	maps.Copy(v.Options, s.Options)
	maps.Copy(v.Options, setting)
	stream, err := feed.NewStream(newScripted(trial{}), 0, 0)
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	config := v.config(stream, 2, 1)
	config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := s.Protocol.Setup(env)
		v.plansBatches = instance.Planner != nil
		return instance, err
	}
	_, err = engine.Estimate(config)
	return v, err
}

// A setting gets between these shares of a whole run.
const leastDivisor, mostDivisor = 3, 40

// variants lists them. short gives each a tenth of its trials.
func (s Subject) variants(seed uint64, short bool) ([]*variant, error) {
	first, err := s.with(nil)
	if err != nil {
		return nil, err
	}
	values, bases := map[string][]string{}, someProtocols(seed)
	for _, o := range s.Protocol.Options {
		name := s.Protocol.Name + "." + o.Name
		if _, fixed := s.Options[name]; !fixed {
			values[name] = settings.Values(o, bases)
		}
	}
	picked := settings.Pick(values, func(setting settings.Setting) bool {
		_, err := s.with(setting)
		return err == nil
	})
	all := []*variant{first}
	for _, setting := range picked {
		v, _ := s.with(setting) // it has been accepted
		v.number, v.divisor = len(all), min(max(len(picked)*3/2, leastDivisor), mostDivisor)
		all = append(all, v)
	}
	for _, v := range all {
		if short {
			v.divisor *= 10
		}
	}
	return all, nil
}

// someProtocols draws a few for another to build on. They are Contend's own, since a fault in one
// that a user has registered would be blamed on the wrong protocol.
func someProtocols(seed uint64) (names []string) {
	const few = 3
	all := slices.DeleteFunc(core.Protocols(), func(d core.Definition) bool { return !callsite.Of(d.Setup).InBuiltInProtocol() })
	rand.New(rand.NewPCG(seed, 0)).Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	for _, d := range all {
		if d.Unsafe || !d.Isolation.Implies(core.Serializable) || len(names) == few {
			continue
		}
		if v, err := (Subject{Protocol: d}).with(nil); err == nil && !v.plansBatches {
			names = append(names, d.Name)
		}
	}
	return names
}
