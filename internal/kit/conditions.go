package kit

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/sim"
)

// conditions are what a trial varies besides its transactions and its schedule. Each is drawn by
// itself, and most are off in most trials. So every pair of them comes up, and plain trials do too.
type conditions struct {
	policy policy.Policy
	whims  sim.Whims
	// afterwards lets a worker be stopped just after a step.
	afterwards bool
	// listsPartitions has the workload name each transaction's partitions, and call some dependent.
	listsPartitions bool
	// quietEvery, if not zero, is after how many transactions the run has a quiet point.
	quietEvery int
}

// A condition is one of them.
type condition struct {
	// oneIn is how seldom it is drawn.
	oneIn int
	draw  func(*conditions, *rand.Rand)
	clear func(*conditions)
	// tell is a sentence for the story of a trial that has it.
	tell func(conditions) string
}

var allConditions = []condition{
	{2, func(c *conditions, _ *rand.Rand) { c.afterwards = true },
		func(c *conditions) { c.afterwards = false },
		func(conditions) string { return "A worker can be stopped just after a step, as well as before it." }},
	{4, func(c *conditions, rng *rand.Rand) { c.whims.Tick = 1 << []int{8, 14, 20, 20}[rng.IntN(4)] },
		func(c *conditions) { c.whims.Tick = 0 },
		func(c conditions) string {
			return fmt.Sprintf("The clock moves in ticks of %v, so readings can be equal.", c.whims.Tick)
		}},
	{4, func(c *conditions, rng *rand.Rand) {
		c.whims.Start = time.Duration(rng.Int64N(1 << (49 - rng.IntN(2)*rng.IntN(24))))
	},
		func(c *conditions) { c.whims.Start = 0 },
		func(c conditions) string { return fmt.Sprintf("The clock starts at %v.", c.whims.Start) }},
	{4, func(c *conditions, rng *rand.Rand) { c.whims.LeapEvery = 8 << rng.IntN(6) },
		func(c *conditions) { c.whims.LeapEvery = 0 },
		func(conditions) string { return "The clock leaps now and then." }},
	{2, func(c *conditions, rng *rand.Rand) { c.whims.RareEvery = 2 << rng.IntN(3) },
		func(c *conditions) { c.whims.RareEvery = 0 },
		func(conditions) string { return "Rare random numbers, such as zero, come often." }},
	{10, func(c *conditions, rng *rand.Rand) { c.policy.OpDelay = time.Duration(100 * logUniform(rng, 1e7)) },
		func(c *conditions) { c.policy.OpDelay = 0 },
		func(c conditions) string { return fmt.Sprintf("The run has --op-delay %v.", c.policy.OpDelay) }},
	{8, func(c *conditions, _ *rand.Rand) { c.policy.NoPrefetch = true },
		func(c *conditions) { c.policy.NoPrefetch = false },
		func(conditions) string { return "The run has --prefetch off." }},
	{6, func(c *conditions, rng *rand.Rand) { c.policy.AbortBuffer = 2 + rng.IntN(4) },
		func(c *conditions) { c.policy.AbortBuffer = 0 },
		func(c conditions) string { return fmt.Sprintf("The run has --abort-buffer %d.", c.policy.AbortBuffer) }},
	{16, func(c *conditions, rng *rand.Rand) { c.policy.MostAttempts = 1 + rng.IntN(3) },
		func(c *conditions) { c.policy.MostAttempts = 0 },
		func(c conditions) string {
			return fmt.Sprintf("The run has --max-retries %d.", c.policy.MostAttempts-1)
		}},
	{6, func(c *conditions, rng *rand.Rand) { c.quietEvery = 2 + rng.IntN(3) },
		func(c *conditions) { c.quietEvery = 0 },
		func(c conditions) string {
			return fmt.Sprintf("There is a quiet point after every %d transactions.", c.quietEvery)
		}},
	{3, func(c *conditions, _ *rand.Rand) { c.listsPartitions = true },
		func(c *conditions) { c.listsPartitions = false },
		func(conditions) string {
			return "The workload names each transaction's partitions, and calls every third transaction Dependent."
		}},
}

func drawConditions(rng *rand.Rand) (c conditions) {
	for _, one := range allConditions {
		if rng.IntN(one.oneIn) == 0 {
			one.draw(&c, rng)
		}
	}
	return c
}

// holds reports whether some conditions have this one.
func (one condition) holds(c conditions) bool {
	without := c
	one.clear(&without)
	return without != c
}

// vary gives a trial random conditions and seats. It may also move its rows.
func (t *trial) vary(rng *rand.Rand) {
	t.conditions, t.seats = drawConditions(rng), t.allSeats()
	priorities := [][]uint8{{0}, {0, 0, 1}, {0, 1}, {0, 1, 2, 200}}[rng.IntN(4)]
	for i := range t.seats {
		t.seats[i].priority, t.seats[i].finishes = priorities[rng.IntN(len(priorities))], rng.IntN(4) != 0
	}
	t.quietEvery *= 1 + len(t.programs)/64
	switch rng.IntN(16) {
	case 0, 1, 2:
		t.cover(rng)
	case 3:
		t.covered = scanned
	case 4:
		// Keys that differ only in their high bits may be mistaken for each other.
		shift := 16 * (1 + rng.IntN(3))
		t.moveRows(func(id uint64) core.Key { return core.NewKey(plain, id<<shift|id/plainRows*plainRows) })
	}
}

// cover moves most rows to a table whose rows have covers.
func (t *trial) cover(rng *rand.Rand) {
	t.covered = scanned + 1
	stays := rng.Uint64() & rng.Uint64()
	t.moveRows(func(id uint64) core.Key {
		if stays>>(id%64)&1 != 0 {
			return core.NewKey(plain, id)
		}
		return core.NewKey(t.covered, id)
	})
}

// moveRows gives the rows of table p other keys, in copies of the programs.
func (t *trial) moveRows(to func(id uint64) core.Key) {
	t.programs = slices.Clone(t.programs)
	for i := range t.programs {
		t.programs[i] = slices.Clone(t.programs[i])
		for j, o := range t.programs[i] {
			if o.touchesRow() && o.key.Table() == plain {
				t.programs[i][j].key = to(o.key.ID())
			}
		}
	}
}
