package engine

import (
	"fmt"
	"slices"

	"github.com/contend-db/contend/core"
)

// checkComplete checks that the plan runs each transaction exactly once.
func (b *batch) checkComplete() error {
	n := len(b.input.Txns)
	b.seen = slices.Grow(b.seen[:0], n)[:n]
	clear(b.seen)
	for _, phase := range b.plan.Phases {
		for _, queue := range phase.Queues {
			for _, i := range queue {
				if i < 0 || int(i) >= n || b.seen[i] {
					return fmt.Errorf("transaction %d appears twice, or is not in the batch of %d", i, n)
				}
				b.seen[i] = true
			}
		}
	}
	if dropped := slices.Index(b.seen, false); dropped >= 0 {
		return fmt.Errorf("transaction %d of the batch is in no queue", dropped)
	}
	return nil
}

// checkBarePhases holds a plan to the promise of its bare phases.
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
