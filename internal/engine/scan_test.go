package engine_test

import (
	"errors"
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/history"
)

func TestWithoutTheGuardsTheCheckerFindsPhantoms(t *testing.T) {
	if testing.Short() {
		t.Skip("scheduled workers take turns, so the race detector has nothing to see")
	}
	engine.GuardGaps(false)
	defer engine.GuardGaps(true)
	for _, protocol := range []string{"nowait", "occ"} {
		err := cctest.Check(protocol, 1)
		if anomaly, ok := errors.AsType[*history.Anomaly](err); !ok || anomaly.Kind != history.Phantom {
			t.Errorf("%s: got %v, want a phantom", protocol, err)
		}
	}
}
