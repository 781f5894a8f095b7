package none_test

import (
	"errors"
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/none"
	"github.com/contend-db/contend/internal/history"
)

func TestTheKitFindsItUnsafe(t *testing.T) {
	err := cctest.Check(none.Name, 1)
	if _, ok := errors.AsType[*history.Anomaly](err); !ok {
		t.Fatalf("got %v, want an anomaly", err)
	}
}

func BenchmarkYCSB(b *testing.B) { cctest.BenchmarkYCSB(b, none.Name) }
func BenchmarkTPCC(b *testing.B) { cctest.BenchmarkTPCC(b, none.Name) }
