package engine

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
	on      bool
	cursors core.Words // by queue: how many of its transactions have been claimed
	size    []int      // by queue: the workers in its team
	queueOf []int      // by worker
	// teamless lists the queues that have no team, longest first.
	teamless []int
	order    []int
}

// A teamPlace is one worker's place among the teams.
type teamPlace struct {
	queue  int // that it is claiming from
	helped int // other teams, so far
}

// mostTeamClaim keeps a claim short, since nobody can take over what has been claimed.
const mostTeamClaim = 16

// formTeams shares the workers out among the queues, by the method of the largest remainder.
func (e *Engine) formTeams(queues [][]int32) {
	t, workers, txns := &e.round.teams, len(e.workers), 0
	if t.cursors.Len() < len(queues) {
		t.cursors = e.words(2*len(queues), true)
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
	e.workers[0].Work(len(queues) + workers/4)
}

// claimInTeam takes the worker's next few transactions, and reports whether there were any.
func (w *worker) claimInTeam(ahead bool) bool {
	r, t, p := &w.e.round, &w.e.round.teams, &w.pipeline
	if !p.claimedQueue {
		p.claimedQueue, p.place = true, teamPlace{queue: t.queueOf[w.id]}
	}
	for m := &p.place; !w.claimFrom(m.queue); {
		if ahead {
			return false // an idle worker could start the next queue sooner
		}
		if m.helped == 0 && int(r.nextQueue.Load()) < len(t.teamless) {
			if next := int(r.nextQueue.Add(1)) - 1; next < len(t.teamless) {
				m.queue = t.teamless[next]
				continue
			}
		}
		if m.helped == len(r.queues)-1 {
			return false
		}
		m.helped++
		m.queue = (t.queueOf[w.id] + m.helped) % len(r.queues)
	}
	return true
}

func (w *worker) claimFrom(q int) bool {
	t, queue := &w.e.round.teams, w.e.round.queues[q]
	cursor := t.cursors.At(q)
	left := len(queue) - int(cursor.Load())
	if left <= 0 {
		return false
	}
	// Claims shrink toward the end, so that all workers finish together.
	n := min(max(left/(4*(t.size[q]+1)), 1), mostTeamClaim)
	first := int(cursor.Add(int64(n))) - n
	if first >= len(queue) {
		return false
	}
	w.pipeline.queue = queue[first:min(first+n, len(queue))]
	return true
}
