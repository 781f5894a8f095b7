package woundwait

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
)

func TestConformance(t *testing.T) { cctest.Run(t, Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, Name) }

func TestTheOlderWoundsAndTheYoungerWaits(t *testing.T) {
	if got := cctest.Play(t, Name, "w0 | w0 w1 | w1", 2, 1, 0, 1); got[0].Aborts != 0 || got[1].Aborts != 1 {
		t.Errorf("the older asks, and its victim has to wait: got %+v", got)
	}
	if got := cctest.Play(t, Name, "w0 | w0 w1", 1, 0, 1); got[0].Aborts+got[1].Aborts != 0 || !got[0].Waited {
		t.Errorf("the older asks, and its victim needs no wait: got %+v", got)
	}
	if got := cctest.Play(t, Name, "w0 w1 | w0", 0, 1, 0); got[0].Aborts+got[1].Aborts != 0 || !got[1].Waited {
		t.Errorf("the younger asks: got %+v", got)
	}
}

func TestAWoundWakesAWaitingVictim(t *testing.T) {
	if got := cctest.Play(t, Name, "w0 w1 | w1 w0", 0, 1, 1, 0); got[0].Aborts != 0 || got[1].Aborts != 1 || got[0].Place != 0 {
		t.Errorf("got %+v", got)
	}
}
