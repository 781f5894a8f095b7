package platform

import (
	"runtime"
	"sync/atomic"

	"github.com/contend-db/contend/internal/raw"
)

// An oversubscribed run has more workers than threads. The worker that is waited for may
// then have no thread, so a long wait yields its own. That alone would build a convoy:
// every worker that gets a thread would start a transaction, and then wait too. So while
// any worker is yielding in mid-transaction, the others start no new one.
type convoy struct {
	_        [raw.Line]byte
	yielding atomic.Int32  // workers that have given up their thread in mid-transaction
	resumed  atomic.Uint32 // such transactions that have ended
}

// patience is how often a worker yields in vain before it stops giving way, if it may.
const patience = 16

// MustGiveWay reports whether the worker should hand its thread on before it claims more
// transactions.
func (w *Worker) MustGiveWay() bool {
	return w.team.Oversubscribed() && (w.turnOver || w.team.yielding.Load() > 0)
}

// GiveWay is for a worker that holds no transaction. awaited says that others may be waiting
// for one that it has yet to start, as in a plan. It then goes on once no wait seems to end.
func (w *Worker) GiveWay(awaited bool) {
	t := w.team
	for fruitless := 0; w.MustGiveWay() && !t.halted.Load() && fruitless < patience; {
		w.turnOver = false
		before := t.resumed.Load()
		w.Stopwatch.Wait(runtime.Gosched)
		if t.resumed.Load() != before {
			fruitless = 0
		} else if awaited {
			fruitless++
		}
	}
}

func (w *Worker) startYielding() {
	if !w.yielding {
		w.yielding = true
		w.team.yielding.Add(1)
	}
}

// EndTransaction lets the others start transactions again, if they have been giving way to this one.
func (w *Worker) EndTransaction() {
	if w.yielding {
		w.yielding = false
		w.team.yielding.Add(-1)
		w.team.resumed.Add(1)
	}
}
