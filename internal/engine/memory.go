package engine

import (
	"errors"
	"fmt"
	"math"
	"runtime/metrics"

	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/meter"
)

// A run is refused if Estimate is over its memory limit. After that its memory can
// grow by inserts, by the recorded history, by the simulator's record of cache lines,
// and by whatever the protocol keeps. So the leader looks at every quiet point, and
// stops the run while there is still room for one more round and for the checks.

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
	bytes += float64(config.Workers*len(e.schema.Procedures)) * meter.HistogramBytes
	if e.plansBatches() {
		batch := int64(config.Batch)
		if e.schema.Length > 0 {
			batch = min(batch, e.schema.Length)
		}
		bytes += float64(batch) * e.stream.Accesses() * planBytesPerAccess
	}
	return bytes, nil
}

// HeapBytes is the memory that the Go runtime is using.
func HeapBytes() int64 {
	heap := [...]metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/memory/classes/heap/free:bytes"}}
	metrics.Read(heap[:])
	return int64(heap[0].Value.Uint64() - heap[1].Value.Uint64() - heap[2].Value.Uint64())
}

// mostTxnsInRound bounds the transactions of a round in the modes where each access
// takes memory, so that no round can run far past the limit.
func (e *Engine) mostTxnsInRound() int64 {
	var accesses float64
	switch {
	case e.simulated:
		accesses = 1 << 22
	case e.history != nil:
		accesses = 1 << 18
	default:
		return math.MaxInt32
	}
	return max(int64(accesses/e.stream.Accesses()), int64(16*len(e.workers)))
}

// checkMemory returns the reason to stop, if there is one. It needs a quiet point.
func (e *Engine) checkMemory() error {
	if e.recorded > history.MaxAccesses {
		return fmt.Errorf("%w: it holds up to %d accesses", ErrHistoryFull, history.MaxAccesses)
	}
	limit := e.config.MemoryLimit
	if limit == 0 {
		return nil
	}
	mapped, growth := e.tables.Memory()
	used := HeapBytes() + mapped + e.arena.Mapped() + e.stream.Mapped()
	ahead := growth + int64(e.recorded)*history.CheckBytes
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
