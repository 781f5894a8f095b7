package engine

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/guard"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/table"
)

const maxHeaderWords = 64

// env is core.Env for one protocol of a run.
type env struct {
	e       *Engine
	options core.Values
	within  []string // this protocol, and those that are building on it
}

func (e *Engine) setup(d core.Definition, within ...string) (instance core.Instance, err error) {
	given := map[string]string{}
	for name, value := range e.config.Options {
		if option, ok := strings.CutPrefix(name, d.Name+"."); ok {
			given[option] = value
		}
	}
	options, err := core.NewValues(d.Options, given)
	e.counters = append(e.counters, d.Counters...)
	if err == nil {
		err = guard.Call(func() (err error) {
			instance, err = d.Setup(&env{e, options, append(within, d.Name)})
			return err
		})
	}
	err = cmp.Or(err, checkInstance(instance))
	for _, other := range instance.Others {
		err = cmp.Or(err, checkInstance(other))
	}
	if err != nil {
		return instance, fmt.Errorf("%s: %w", d.Name, err)
	}
	return instance, nil
}

func checkInstance(instance core.Instance) error {
	switch {
	case instance.New == nil:
		return errors.New("its Setup returned an Instance without New")
	case instance.HeaderWords < 0 || instance.HeaderWords > maxHeaderWords:
		return fmt.Errorf("HeaderWords is %d, and must be 0 to %d", instance.HeaderWords, maxHeaderWords)
	}
	return nil
}

func (v *env) Setup(protocol string) (core.Instance, error) {
	d, err := core.Lookup(protocol)
	if err != nil {
		return core.Instance{}, err
	}
	unfit := fmt.Errorf("cannot build on %q: it takes another protocol that is safe and plans no batches", protocol)
	for _, name := range v.within {
		if name == protocol {
			return core.Instance{}, unfit
		}
	}
	instance, err := v.e.setup(d, v.within...)
	if err == nil && (d.Unsafe || instance.Planner != nil) {
		return core.Instance{}, unfit
	}
	if claimed := v.e.config.Protocol.Isolation; !d.Isolation.Implies(core.Serializable) && !d.Isolation.Implies(claimed) {
		return core.Instance{}, fmt.Errorf("cannot build on %q: it has only %s", protocol, d.Isolation)
	}
	return instance, err
}

func (v *env) Workers() int                 { return v.e.config.Workers }
func (v *env) Options() core.Values         { return v.options }
func (v *env) Words(n int) core.Words       { return v.e.words(n, false) }
func (v *env) PaddedWords(n int) core.Words { return v.e.words(n, true) }
func (v *env) Partitions() int              { return v.e.schema.Partitions }

func (v *env) Spins(n int) int {
	if v.e.hook != nil && !v.e.simulated {
		return min(n, 1)
	}
	if machine, ok := v.e.config.Scheduler.(virtualMachine); ok {
		machine.CountTurns(n)
	}
	return n
}

func (v *env) Partition(key core.Key) int { return table.Partition(v.e.schema, key) }

func (e *Engine) words(n int, padded bool) core.Words {
	var spread uint8
	if padded {
		spread = 3
	}
	words := core.Words{Values: raw.Make[uint64](&e.arena, n<<spread), Spread: spread, Hook: e.hook}
	e.shared = append(e.shared, words)
	return words
}

// spacers keep one worker's small objects off the next worker's cache lines.
// The allocator packs objects of a size together, so two values of a protocol
// made in a row would otherwise contend through no fault of the algorithm.
type spacers struct {
	plain    [][]byte
	pointers [][]*byte
}

func (s *spacers) add() {
	// Larger objects are multiples of a line already.
	for size := 8; size <= 8*raw.Line; size += 8 {
		for range (raw.Line + size - 1) / size {
			s.plain = append(s.plain, make([]byte, size))
			s.pointers = append(s.pointers, make([]*byte, size/8))
		}
	}
}
