package engine

import (
	"fmt"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/seed"
)

// A plan must run each transaction of its batch exactly once. A pass over the plan to check
// that would be serial, so the workers keep a checksum as they go. They subtract a hash of
// each transaction that they declare, and add it when they take that transaction to run. The
// sum is zero after a complete plan. Only if it is not does the leader look for the fault.
//
// A recorded run checks every plan in full, before it runs.

func (w *worker) countDeclared(offset int32) { w.checksum -= seed.Mix(uint64(offset) + 1) }

func (w *worker) countPlanned(offset int32) {
	if uint(offset) >= uint(len(w.e.batch.input.Txns)) {
		w.e.batch.mustBeComplete()
	}
	w.checksum += seed.Mix(uint64(offset) + 1)
}

// mustBeComplete halts the run unless the plan has each transaction exactly once.
func (b *batch) mustBeComplete() {
	if err := b.checkComplete(); err != nil {
		b.e.must(fmt.Errorf("bad plan: %w", err))
	}
}

// mustBeSafe halts the run if a phase without concurrency control has a conflict.
func (b *batch) mustBeSafe() {
	if err := b.checkBarePhases(); err != nil {
		b.e.must(fmt.Errorf("bad plan: %w", err))
	}
}

// mustHaveNoBareTeams halts the run if workers would share a queue with no concurrency control.
func (b *batch) mustHaveNoBareTeams() {
	for _, phase := range b.plan.Phases {
		if phase.Bare && phase.Teams {
			b.e.must(fmt.Errorf("bad plan: phase %q has both Bare and Teams", phase.Name))
		}
	}
}

func (b *batch) checkComplete() error {
	n := len(b.input.Txns)
	seen := make([]bool, n)
	for i := range seen {
		seen[i] = !b.holds(i)
	}
	for _, phase := range b.plan.Phases {
		for _, queue := range phase.Queues {
			for _, i := range queue {
				if i < 0 || int(i) >= n || seen[i] {
					return fmt.Errorf("transaction %d appears twice, or is not in the batch of %d", i, n)
				}
				seen[i] = true
			}
		}
	}
	if dropped := slices.Index(seen, false); dropped >= 0 {
		return fmt.Errorf("transaction %d of the batch is in no queue", dropped)
	}
	return nil
}

func (b *batch) checkBarePhases() error {
	type use struct {
		queue  int
		txn    int32
		writes bool
	}
	for _, phase := range b.plan.Phases {
		if !phase.Bare {
			continue
		}
		// A key keeps its first user, until a user in that queue writes it.
		users := map[core.Key]use{}
		for q, queue := range phase.Queues {
			for _, txn := range queue {
				for _, a := range b.input.Txns[txn] {
					first, used := users[a.Key()]
					if !used || first.queue == q && a.Writes() {
						users[a.Key()] = use{q, txn, a.Writes()}
					} else if first.queue != q && (first.writes || a.Writes()) {
						return fmt.Errorf("phase %q runs without concurrency control, but transactions %d and %d, in different queues, conflict on %s",
							phase.Name, first.txn, txn, b.e.stream.Describe(a.Key()))
					}
				}
			}
		}
	}
	return nil
}
