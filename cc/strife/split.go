package strife

import (
	"slices"

	"github.com/contend-db/contend/core"
)

const splitByWriters = "split: the hottest key's writers serial, the rest residual"

// A splitter takes apart a cluster that one key holds together. That key's writers
// could only take turns anyway. Once they are out of the way, its readers share it.
type splitter struct {
	uses          []int32 // by item of the sample
	writes        []bool  // by transaction
	writers, rest []int32
}

// hottest returns the sample's most used item.
func (s *splitter) hottest(sample *core.Batch, p *planner) (key core.Key) {
	s.uses = resize(s.uses, p.items.Len())
	clear(s.uses)
	var most int32
	for txn, accesses := range sample.Txns {
		for i, a := range accesses {
			if item := p.items.At(txn, i); item != 0 {
				if s.uses[item]++; s.uses[item] > most {
					key, most = a.Key(), s.uses[item]
				}
			}
		}
	}
	sample.Leader().Work(p.items.Accesses(0, len(sample.Txns)))
	return key
}

// split divides a batch into the transactions that write the key, and the rest.
func (s *splitter) split(batch *core.Batch, p *planner, key core.Key) (writers, rest []int32) {
	s.writes = resize(s.writes, len(batch.Txns))
	p.each(batch, func(w core.Worker, from, to int) {
		looks := 0
		for txn := from; txn < to; txn++ {
			s.writes[txn] = slices.Contains(batch.Txns[txn], key.Writing())
			looks += len(batch.Txns[txn])
		}
		w.Work(looks)
	})
	s.writers, s.rest = s.writers[:0], s.rest[:0]
	for txn, writes := range s.writes {
		if writes {
			s.writers = append(s.writers, int32(txn))
		} else {
			s.rest = append(s.rest, int32(txn))
		}
	}
	batch.Leader().Work(len(batch.Txns) / 2)
	return s.writers, s.rest
}
