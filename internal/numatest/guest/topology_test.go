//go:build numa && linux

package guest

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/internal/topology"
)

func TestTopology(t *testing.T) {
	var want topology.Topology
	for id := range 16 {
		want = append(want, topology.CPU{ID: id, Core: id / 2 * 2, Die: id / 8 * 8, Socket: id / 8 * 8, Node: id / 8})
	}
	if got := topology.This(); !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
