package engine

import (
	"errors"
	"fmt"
	"math"
	"runtime/metrics"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/meter"
)

// A run is refused if Estimate is over its memory limit. After that its memory can
// grow by inserts, by the recorded history, by the simulator's record of cache lines,
// and by whatever the protocol keeps. So the leader looks at every quiet point, and
// stops the run while there is still room for one more round and for the checks. A round
// is sized to fit by how the last one grew. What a protocol keeps can grow suddenly, so
// workers also look at the heap during a round.

// ErrMemory is wrapped by the error of a run that stopped near its memory limit.
// The data and the statistics are whole.
var ErrMemory = errors.New("near the memory limit")

// ErrHistoryFull is wrapped by the error of a run that stopped because it had
// recorded all that the checker takes. The data and the statistics are whole.
var ErrHistoryFull = errors.New("the history is full")

// planBytesPerAccess is a rough allowance for a planner's own tables.
const planBytesPerAccess = 48

// Estimate checks a configuration without loading it, and returns about how many
// bytes it needs before any insert.
func Estimate(config Config) (bytes float64, err error) {
	e, err := newEngine(config)
	if err != nil {
		return 0, err
	}
	defer e.Close()
	bytes = e.tableConfig().Bytes() + e.stream.PoolBytes(e.poolSize())
	bytes += float64(config.Workers*len(e.stream.Classes())) * meter.HistogramBytes
	if e.plansBatches() {
		batch := int64(config.Batch)
		if e.schema.Length > 0 {
			batch = min(batch, e.schema.Length)
		}
		bytes += float64(batch) * e.stream.Accesses() * planBytesPerAccess
	}
	return bytes, nil
}

// programBytes allows for the program's own code and tables.
const programBytes = 24 << 20

// HeapBytes is the memory that the program and the Go runtime are using.
func HeapBytes() int64 {
	heap := [...]metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/memory/classes/heap/free:bytes"}}
	metrics.Read(heap[:])
	return programBytes + int64(heap[0].Value.Uint64()-heap[1].Value.Uint64()-heap[2].Value.Uint64())
}

// A memoryWatch is what is known of the run's memory.
type memoryWatch struct {
	checkedAt int64
	txns      int64 // since then
	used      int64 // bytes, as of then
	// fit is how many more transactions would surely fit. It is zero until that is known.
	fit int64
	// heapCeiling, if not zero, is the size of the heap that calls for a quiet point.
	heapCeiling int64
	nextLook    atomic.Int64
}

// heapHasGrown lets one worker in each period look at the heap.
func (m *memoryWatch) heapHasGrown(now int64) bool {
	next := m.nextLook.Load()
	return m.heapCeiling > 0 && now >= next && m.nextLook.CompareAndSwap(next, now+shortRound) && HeapBytes() > m.heapCeiling
}

const (
	// firstRound is short, since nothing is known yet of how fast the data grows.
	firstRound = 1 << 13
	// Finding how much memory is in use takes microseconds, and a batch may not take many more.
	memoryCheckInterval = int64(2 * time.Millisecond)
)

// txnsThatFit bounds the transactions of a round, so that none can run far past the limit.
func (e *Engine) txnsThatFit() int64 {
	var accesses float64 // in these modes each access takes memory
	switch {
	case e.simulated:
		accesses = 1 << 22
	case e.history != nil:
		accesses = 1 << 18
	case e.config.MemoryLimit > 0:
		return min(max(e.memory.fit, firstRound), math.MaxInt32)
	default:
		return math.MaxInt32
	}
	return max(int64(accesses/e.stream.Accesses()), int64(16*len(e.workers)))
}

// checkMemory follows a round of so many transactions. It returns the reason to stop, if
// there is one. It needs a quiet point.
func (e *Engine) checkMemory(txns int64) error {
	m := &e.memory
	if e.recorded > history.MaxAccesses {
		return fmt.Errorf("%w: it holds up to %d accesses", ErrHistoryFull, history.MaxAccesses)
	}
	m.txns += txns
	if e.hook == nil && m.txns < m.fit && e.clock.Now() < m.checkedAt+memoryCheckInterval {
		return nil
	}
	limit := e.config.MemoryLimit
	if limit == 0 {
		return nil
	}
	mapped, growth := e.tables.Memory()
	heap := HeapBytes()
	used := heap + mapped + e.arena.Mapped() + e.stream.Mapped()
	ahead := growth + int64(e.recorded)*history.CheckBytes
	// The next round may fill half the room that is left, at the rate of the last.
	var fit int64
	if m.used > 0 {
		fit = (limit - used - ahead) / 2 / max((used-m.used)/m.txns, 1)
	}
	m.checkedAt, m.used, m.fit, m.txns = e.clock.Now(), used, min(fit, 8*max(m.txns, m.fit)), 0
	if e.hook == nil { // the host's heap must not steer a simulated run
		m.heapCeiling = heap + (limit-used-ahead)/4
	}
	switch {
	case used+ahead+used/16 <= limit:
		return nil
	case e.history != nil:
		return fmt.Errorf("%w: checking more than %d accesses would pass the memory limit of %d MiB", ErrHistoryFull, e.recorded, limit>>20)
	case ahead > 0:
		return fmt.Errorf("%w: inserts have grown the data to %d MiB of %d MiB", ErrMemory, used>>20, limit>>20)
	case used > limit:
		return fmt.Errorf("%w: the run has grown to %d MiB of %d MiB", ErrMemory, used>>20, limit>>20)
	}
	return nil // it is close, but no table is about to grow
}
