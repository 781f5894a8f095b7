// Package budget keeps a run under its memory limit.
//
// A run is refused if its estimate is over the limit. After that its memory can grow by inserts,
// by the recorded history, by the simulator's record of cache lines, and by whatever the protocol
// keeps. So the leader looks at every quiet point, and stops the run while there is still room
// for one more round and for the checks. A round is sized to fit by how the last one grew. What
// a protocol keeps can grow suddenly, so workers also look at the heap during a round.
package budget

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime/metrics"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/internal/history"
)

// ErrMemory is wrapped by the error of a run that stopped near its memory limit.
// The data and the statistics are whole.
var ErrMemory = errors.New("near the memory limit")

// ErrHistoryFull is wrapped by the error of a run that stopped because it had
// recorded all that the checker takes. The data and the statistics are whole.
var ErrHistoryFull = errors.New("the history is full")

// programBytes allows for the program's own code and tables.
const programBytes = 24 << 20

// HeapBytes is the memory that the program and the Go runtime are using.
func HeapBytes() int64 {
	heap := [...]metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/memory/classes/heap/free:bytes"}}
	metrics.Read(heap[:])
	return programBytes + int64(heap[0].Value.Uint64()-heap[1].Value.Uint64()-heap[2].Value.Uint64())
}

// A Watch is what is known of a run's memory.
type Watch struct {
	// Limit is in bytes, and zero for none.
	Limit int64
	// RoundTxns, if not zero, bounds every round alike. That is for a run in which each access
	// takes memory. The heap then steers nothing, so a simulated run stays repeatable.
	RoundTxns int64
	// Recorded says that the run keeps a history.
	Recorded bool
	// Measure returns the bytes that the run holds outside the Go heap, and those that its tables
	// will take when they next grow.
	Measure func() (mapped, growth int64)

	checkedAt int64
	txns      int64 // since then
	used      int64 // bytes, as of then
	// fit is how many more transactions would surely fit. It is zero until that is known.
	fit int64
	// heapCeiling, if not zero, is the size of the heap that calls for a quiet point.
	heapCeiling int64
	nextLook    atomic.Int64
}

const (
	// firstRound is short, since nothing is known yet of how fast the data grows.
	firstRound = 1 << 13
	// Finding how much memory is in use takes microseconds, and a batch may not take many more.
	checkInterval = int64(2 * time.Millisecond)
	lookInterval  = int64(50 * time.Millisecond)
)

// HeapHasGrown is for any worker in a round. One in each period looks at the heap.
func (m *Watch) HeapHasGrown(now int64) bool {
	next := m.nextLook.Load()
	return m.heapCeiling > 0 && now >= next && m.nextLook.CompareAndSwap(next, now+lookInterval) && HeapBytes() > m.heapCeiling
}

// TxnsThatFit bounds the transactions of a round, so that none can run far past the limit.
func (m *Watch) TxnsThatFit() int64 {
	if m.RoundTxns == 0 && m.Limit > 0 {
		return min(max(m.fit, firstRound), math.MaxInt32)
	}
	return cmp.Or(m.RoundTxns, math.MaxInt32)
}

// Check follows a round of so many transactions, at a quiet point. recorded is the accesses in
// the history. It returns the reason to stop, if there is one.
func (m *Watch) Check(txns, now int64, recorded int) error {
	if recorded > history.MaxAccesses {
		return fmt.Errorf("%w: it holds up to %d accesses", ErrHistoryFull, history.MaxAccesses)
	}
	m.txns += txns
	limit := m.Limit
	if limit == 0 || m.RoundTxns == 0 && m.txns < m.fit && now < m.checkedAt+checkInterval {
		return nil
	}
	mapped, growth := m.Measure()
	heap := HeapBytes()
	used, ahead := heap+mapped, growth+int64(recorded)*history.CheckBytes
	// The next round may fill half the room that is left, at the rate of the last.
	var fit int64
	if m.used > 0 {
		fit = (limit - used - ahead) / 2 / max((used-m.used)/m.txns, 1)
	}
	m.checkedAt, m.used, m.fit, m.txns = now, used, min(fit, 8*max(m.txns, m.fit)), 0
	if m.RoundTxns == 0 {
		m.heapCeiling = heap + (limit-used-ahead)/4
	}
	switch {
	case used+ahead+used/16 <= limit:
		return nil
	case m.Recorded:
		return fmt.Errorf("%w: checking more than %d accesses would pass the memory limit of %d MiB", ErrHistoryFull, recorded, limit>>20)
	case ahead > 0:
		return fmt.Errorf("%w: inserts have grown the data to %d MiB of %d MiB", ErrMemory, used>>20, limit>>20)
	case used > limit:
		return fmt.Errorf("%w: the run has grown to %d MiB of %d MiB", ErrMemory, used>>20, limit>>20)
	}
	return nil // it is close, but no table is about to grow
}
