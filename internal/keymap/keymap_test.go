package keymap

import (
	"math"
	"slices"
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

func TestKeysAreNumberedInOrderAndForgottenOnReset(t *testing.T) {
	m := Map{generation: math.MaxUint32 - 2} // it wraps on the way
	for round := range 5 {
		m.Reset()
		if m.Get(0) != -1 {
			t.Fatal("a key outlived Reset")
		}
		for i := range 100 * round {
			if key := core.Key(i * 64); m.Add(key) != i || m.Get(key) != i || m.Add(0) != 0 {
				t.Fatalf("key %d has number %d", i, m.Get(key))
			}
		}
	}
}

func TestNormalizeMergesRepeatsAndAppliesCovers(t *testing.T) {
	a, b, covered := core.NewKey(0, 1), core.NewKey(0, 2), core.NewKey(1, 9)
	schema := &workload.Schema{Tables: []workload.Table{{}, {Cover: func(uint64) core.Key { return b }}}}
	got := new(Map).Normalize(schema, []core.Access{b.Reading(), a.Reading(), covered.Writing(), a.Reading()})
	if want := []core.Access{b.Writing(), a.Reading()}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
