package batch

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/core"
)

// In a phase with core.Phase.Teams, workers take a few transactions at a time from a queue's
// cursor. A worker looks for transactions in this order:
//
//  1. In the queue of its own team.
//  2. In the queues that are too short to have a team, which it takes in turn with the others.
//  3. In every other queue, starting from the one after its own.
//
// Until the phase is nearly over, a cursor is therefore written only by its own team.
type teams struct {
	cursors core.Words // by queue: how many of its transactions have been claimed
	size    []int      // by queue: the workers in its team
	queueOf []int      // by worker
	// teamless lists the queues that have no team, longest first.
	teamless []int
	order    []int
}

// mostTeamClaim keeps a claim short, since nobody can take over what has been claimed.
const mostTeamClaim = 16

// form shares the workers out among the queues, by the method of the largest remainder.
func (t *teams) form(queues [][]int32, workers int, words func(n int, padded bool) core.Words) {
	txns := 0
	if t.cursors.Len() < len(queues) {
		t.cursors = words(2*len(queues), true)
	}
	t.cursors.Clear(0, len(queues))
	for _, queue := range queues {
		txns += len(queue)
	}
	txns = max(txns, 1)

	spare := workers
	t.size, t.order = t.size[:0], t.order[:0]
	for q, queue := range queues {
		t.size, t.order = append(t.size, len(queue)*workers/txns), append(t.order, q)
		spare -= t.size[q]
	}
	remainder := func(q int) int { return len(queues[q]) * workers % txns }
	slices.SortStableFunc(t.order, func(a, b int) int { return cmp.Compare(remainder(b), remainder(a)) })
	for i := range spare {
		t.size[t.order[i%len(queues)]]++
	}

	t.queueOf, t.teamless = t.queueOf[:0], t.teamless[:0]
	for q, size := range t.size {
		for range size {
			t.queueOf = append(t.queueOf, q)
		}
	}
	for _, q := range t.order {
		if t.size[q] == 0 {
			t.teamless = append(t.teamless, q)
		}
	}
}

// claimInTeam takes a worker's next few transactions.
func (p *phase) claimInTeam(at *place, worker int, ahead bool) ([]int32, bool) {
	t := &p.teams
	if at.first {
		at.first, at.queue = false, t.queueOf[worker]
	}
	for {
		if offsets := t.claimFrom(at.queue, p.Queues[at.queue]); offsets != nil {
			return offsets, true
		}
		if ahead {
			return nil, false // an idle worker could start the next queue sooner
		}
		if at.helped == 0 && int(p.next.Load()) < len(t.teamless) {
			if next := int(p.next.Add(1)) - 1; next < len(t.teamless) {
				at.queue = t.teamless[next]
				continue
			}
		}
		if at.helped == len(p.Queues)-1 {
			return nil, false
		}
		at.helped++
		at.queue = (t.queueOf[worker] + at.helped) % len(p.Queues)
	}
}

func (t *teams) claimFrom(q int, queue []int32) []int32 {
	cursor := t.cursors.At(q)
	left := len(queue) - int(cursor.Load())
	if left <= 0 {
		return nil
	}
	// Claims shrink toward the end, so that all workers finish together.
	n := min(max(left/(4*(t.size[q]+1)), 1), mostTeamClaim)
	first := int(cursor.Add(int64(n))) - n
	if first >= len(queue) {
		return nil
	}
	return queue[first:min(first+n, len(queue))]
}
