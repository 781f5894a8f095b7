package calvin

import (
	"github.com/contend-db/contend/cc/internal/deal"
	"github.com/contend-db/contend/core"
)

// A batch with long chains of conflicts runs only as fast as a lock passes from one transaction to
// the next. It is then dealt out ahead, with one queue for each worker, as in Aria's Calvin. A
// partition's transactions go in turn to a team of neighbouring workers, so its hot rows stay in a
// few caches. Workers that the chains cannot keep busy are in no team.
//
// Every queue is in order of depth, so the first unfinished transaction is at the front of its own.
type teams struct {
	teamOf []int32 // by transaction
	teams  []team
	queues [][]int32 // by worker
}

// A team is the workers from first on. next is the one whose turn it is, counted from first.
type team struct{ txns, first, size, next int }

// A batch's width is the mean number of transactions of one depth. Teams pay if there are
// fewestPerWidth workers for each of those, and further workers add nothing beyond mostPerWidth.
const (
	fewestPerWidth = 2
	mostPerWidth   = 4
)

// isNarrow reports whether the sorted batch is one for teams.
func (s *scheduler) isNarrow() bool {
	return len(s.levels) > 1 && fewestPerWidth*len(s.order) <= len(s.levels)*s.env.Workers()
}

// byTeam returns each worker's queue. A level that can keep all workers busy goes to all of them.
func (s *scheduler) byTeam(batch *core.Batch) [][]int32 {
	t, workers, txns := &s.teams, s.env.Workers(), len(s.order)
	s.pickTeams(batch)
	for _, txn := range s.order {
		t.teams[t.teamOf[txn]].txns++
	}
	t.shareOut(min(workers, mostPerWidth*txns/len(s.levels)), txns)

	t.queues = deal.Resize(t.queues, workers)
	for i := range t.queues {
		t.queues[i] = t.queues[i][:0]
	}
	everyone := team{size: workers}
	for _, level := range s.levels {
		for _, txn := range level {
			chosen := &t.teams[t.teamOf[txn]]
			if len(level) >= workers {
				chosen = &everyone
			}
			worker := chosen.takeTurn()
			t.queues[worker] = append(t.queues[worker], txn)
		}
	}
	batch.Leader().Work(txns / 4)
	core.Exchange(batch.Leader(), 4*txns)
	return t.queues
}

// pickTeams goes by a transaction's home. If there are more partitions
// than workers, neighbours share a team.
func (s *scheduler) pickTeams(batch *core.Batch) {
	t, workers, partitions := &s.teams, s.env.Workers(), s.env.Partitions()
	t.teams, t.teamOf = deal.Zeroed(t.teams, min(partitions, workers)), deal.Zeroed(t.teamOf, len(batch.Txns))
	deal.Shares(batch, workers, len(batch.Txns), func(w core.Worker, from, to int) {
		for txn := from; txn < to; txn++ {
			t.teamOf[txn] = int32(s.home(batch, txn) * len(t.teams) / partitions)
		}
		w.Work(to - from)
	})
}

// home is the partition of a transaction's first row that has one, or the first that it locks whole.
func (s *scheduler) home(batch *core.Batch, txn int) int {
	for _, a := range batch.Txns[txn] {
		if partition := s.env.Partition(a.Key()); partition >= 0 {
			return partition
		}
	}
	if s.fences != nil && len(s.fences[txn].Partitions) > 0 {
		return s.fences[txn].Partitions[0]
	}
	return 0
}

// shareOut gives each team workers in proportion to its transactions. Small teams may share one.
func (t *teams) shareOut(workers, txns int) {
	before := 0
	for i := range t.teams {
		team := &t.teams[i]
		team.first = min((before*workers+txns/2)/txns, workers-1)
		before += team.txns
		team.size = max((before*workers+txns/2)/txns-team.first, 1)
	}
}

func (t *team) takeTurn() (worker int) {
	worker = t.first + t.next
	if t.next++; t.next == t.size {
		t.next = 0
	}
	return worker
}
