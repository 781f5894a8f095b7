package kit

import (
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// A protocol can change its path with the size of things: a 65th read, a 65th worker, a row
// that does not fit a buffer. Large random transactions would seldom conflict in a telling way.
// So a wide trial starts from a small one, whose conflicts do, and widens it along each
// dimension with some chance. Cold rows pad its transactions, and idle workers surround it.

// wideSize returns small two times in three, and otherwise a size up to most. Sizes just past a
// power of two are the likeliest to matter.
func wideSize(rng *rand.Rand, small, most int) int {
	if rng.IntN(3) != 0 {
		return small
	}
	size := []int{16, 32, 64, 64, 64, 128, 128, 256, 1024}[rng.IntN(9)]
	for size >= most {
		size /= 2
	}
	return min(size+1+rng.IntN(size/2), most)
}

// The largest sizes of a wide trial.
const (
	mostAccesses   = 1500
	mostWorkers    = 300
	mostPartitions = 1500
	mostRowWords   = 1500
	mostRetries    = 300
)

// wideTrial returns a trial and its policy.
func wideTrial(rng *rand.Rand, batches bool) (trial, sim.Policy) {
	t := smallTrial(rng)
	t.partitions, t.conditions = wideSize(rng, 3, mostPartitions), drawConditions(rng)
	t.policy.OpDelay, t.policy.AbortBuffer, t.policy.MostAttempts, t.quietEvery = 0, 0, 0, 0 // they would upset the seating
	padding := wideSize(rng, 0, mostAccesses)
	t.rowWords = wideSize(rng, 1+rng.IntN(8), max(mostRowWords/(1+padding/8), 8))
	keys := newKeyDrawer(rng, wideSize(rng, 1, core.MaxTables-2), t.partitions+padding)
	hot := keys.moveRows(t.programs)
	keys.pad(t.programs, padding)

	retries := wideSize(rng, 0, max(mostRetries/(1+padding/4), 4))
	for i, p := range t.programs {
		// A plan promises one attempt, so only a protocol can ask for another.
		if retries > 0 && !batches && rng.IntN(4) != 0 {
			t.programs[i] = slices.Insert(p, rng.IntN(len(p)+1), op{verb: 'k', limit: retries})
		}
	}
	idle := t.spreadOver(rng, max(wideSize(rng, 0, mostWorkers), len(t.programs)), hot)
	policy := skippingCold(rng, hot, anyPolicy(rng.Uint64()))
	policy = t.calming(policy)
	if !batches {
		policy = seated(t.retries(), idle, policy)
	}
	return t, policy
}

// sharpScripts go wrong in most schedules that overlap, if any one access is left unprotected.
var sharpScripts = []string{"r0 r2 w1 | r1 r2 w0", "r0 r2 r1 w3 | w0 w1 r3", "w0 r2 w1 | w1 r2 w0", "r0 r1 a0 | r0 r1 a0", "w0 w1 x | r0 r1 a0", "a0 a1 | a0 r1"}

func sharpScript(rng *rand.Rand) []program {
	programs := scenario{script: sharpScripts[rng.IntN(len(sharpScripts))]}.programs()
	rng.Shuffle(len(programs), func(i, j int) { programs[i], programs[j] = programs[j], programs[i] })
	return programs
}

// smallTrial draws a script, or some random transactions.
func smallTrial(rng *rand.Rand) trial {
	t := randomTrial(rng, 2+rng.IntN(3), 0)
	switch rng.IntN(4) {
	case 0, 1:
		t.programs = sharpScript(rng)
	case 2:
		programs := scenarios[rng.IntN(len(scenarios))].programs()
		// Padding would change which values a transaction compares.
		if !slices.ContainsFunc(slices.Concat(programs...), op.comparesValues) {
			t.programs = programs
		}
	}
	rng.Shuffle(len(t.programs), func(i, j int) { t.programs[i], t.programs[j] = t.programs[j], t.programs[i] })
	return t
}

// A keyDrawer hands out keys that it has not used yet, all over the plain tables.
type keyDrawer struct {
	rng            *rand.Rand
	tables, blocks int
	used           map[core.Key]bool
}

func newKeyDrawer(rng *rand.Rand, tables, spread int) *keyDrawer {
	return &keyDrawer{rng: rng, tables: tables, blocks: 8 * (spread + 8), used: map[core.Key]bool{}}
}

// draw returns a key that is present or missing as the plain id is.
func (d *keyDrawer) draw(id int) core.Key {
	for {
		table := max(d.rng.IntN(d.tables), d.rng.IntN(d.tables))
		if table > 0 {
			table++ // past the scanned one
		}
		if key := keyOf(table, plainKeys*d.rng.IntN(d.blocks)+id); !d.used[key] {
			d.used[key] = true
			return key
		}
	}
}

// moveRows gives each plain row of the programs a new key, and lists those.
func (d *keyDrawer) moveRows(programs []program) (moved []core.Key) {
	to := map[core.Key]core.Key{}
	for _, p := range programs {
		for i, o := range p {
			if !o.touchesRow() || o.key.Table() != plain {
				continue
			}
			if _, known := to[o.key]; !known {
				to[o.key] = d.draw(int(o.key.ID()))
				moved = append(moved, to[o.key])
			}
			p[i].key = to[o.key]
		}
	}
	return moved
}

// pad adds so many accesses to most programs. Now and then they share those rows, each in an
// order of its own.
func (d *keyDrawer) pad(programs []program, accesses int) {
	rng := d.rng
	verbs, shared := []string{"r", "r", "w", "rw"}[rng.IntN(4)], rng.IntN(4) == 0
	var cold program
	for i, p := range programs {
		if accesses == 0 || rng.IntN(4) == 0 {
			continue
		}
		if !shared {
			cold = nil
		}
		for len(cold) < accesses {
			cold = append(cold, op{verb: verbs[rng.IntN(len(verbs))], key: d.draw(rng.IntN(plainRows))})
		}
		rng.Shuffle(len(cold), func(a, b int) { cold[a], cold[b] = cold[b], cold[a] })
		// Mostly the padding comes first, which puts the rest past any threshold.
		at := 0
		if rng.IntN(3) == 0 {
			at = rng.IntN(len(p))
		}
		programs[i] = slices.Concat(p[:at], cold, p[at:])
	}
}

// spreadOver moves the programs to some of so many workers, and returns those that stay idle.
// Now and then the other workers read one of the hot rows instead.
func (t *trial) spreadOver(rng *rand.Rand, workers int, hot []core.Key) (idle []int) {
	programs := make([]program, workers)
	at := workers - 1 - rng.IntN(min(workers, 4))
	for _, p := range t.programs {
		for programs[at] != nil {
			// Workers a power of two apart may be mistaken for each other.
			if at -= []int{1, 32, 64, 64, 128, 256}[rng.IntN(6)]; at < 0 {
				at = rng.IntN(workers)
			}
		}
		programs[at] = p
	}
	readers := len(hot) > 0 && rng.IntN(4) == 0
	for worker, p := range programs {
		if p == nil && readers {
			programs[worker] = program{{verb: 'r', key: hot[0]}}
		} else if p == nil {
			idle = append(idle, worker)
		}
	}
	t.programs, t.workers, t.batch = programs, workers, workers
	return idle
}

// skippingCold is another policy, except that it seldom switches while a worker is at a cold row.
func skippingCold(rng *rand.Rand, hot []core.Key, rest sim.Policy) sim.Policy {
	cold := false
	return func(c *sim.Choice) int {
		switch key := core.Key(c.Step.Key); c.Step.Op {
		case step.Read, step.Write:
			cold = key.Table() != scanned && !slices.Contains(hot, key)
		case step.Commit, step.Abort, step.Search, step.Pause, step.Idle:
			cold = false
		}
		if cold && rng.IntN(256) != 0 {
			return c.Worker
		}
		cold = false
		return rest(c)
	}
}

// crowdedTrial has up to thousands of transactions on a few rows, and long stalls. A stalled
// worker then sleeps through whatever a protocol does only now and then, such as reclaiming.
func crowdedTrial(rng *rand.Rand) (trial, sim.Policy) {
	t := randomTrial(rng, 400+logUniform(rng, 2000), 1+logUniform(rng, 6))
	t.batch = max(logUniform(rng, len(t.programs)), logUniform(rng, len(t.programs)))
	t.vary(rng)
	t.policy.OpDelay = 0 // a delay would end each stall
	return t, t.calming(stalling(rng, betweenCalls(rng), 512))
}
