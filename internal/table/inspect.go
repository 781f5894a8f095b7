package table

import (
	"iter"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

// Everything in this file reads rows without the protocol, so it needs a quiet point.

// Get returns a row's payload, or nil if it is missing.
func (s *Set) Get(key core.Key) []byte {
	t := &s.Tables[key.Table()]
	if ref := t.refOf(key.ID()); ref != 0 {
		if image := t.Row(ref, key).Image(); Present(image) {
			return image[raw.StampSize:]
		}
	} else if t.isUnfilled(key.ID()) {
		payload := make([]byte, t.payloadBytes())
		t.Fill(key.ID(), payload)
		return payload
	}
	return nil
}

// Each visits the present rows of a table, in no set order.
func (s *Set) Each(table int, visit func(id uint64, payload []byte)) {
	s.EachTouched(table, visit)
	s.Tables[table].eachUnfilled(visit)
}

// EachImage visits every row of every table, absent ones too.
func (s *Set) EachImage(visit func(key core.Key, image []byte)) {
	for table := range s.Tables {
		s.eachOf(table, visit)
	}
}

// eachOf gathers a few dozen rows at a time, so that their cache misses overlap.
func (s *Set) eachOf(table int, visit func(key core.Key, image []byte)) {
	var hints raw.Hints
	gathered := make([]raw.Row, 0, 64)
	flush := func() {
		hints.Issue()
		for _, row := range gathered {
			visit(core.Key(row.ID), row.Image())
		}
		gathered = gathered[:0]
	}
	t := &s.Tables[table]
	t.eachRef(func(id, ref uint64) {
		row := t.Row(ref, core.NewKey(table, id))
		hints.Add(row.Addr())
		gathered = append(gathered, row)
		if len(gathered) == cap(gathered) {
			flush()
		}
	})
	flush()
}

// Keys returns the keys of all rows, in ascending order.
func (s *Set) Keys() (keys []core.Key) {
	for table := range s.Tables {
		s.Tables[table].eachRef(func(id, _ uint64) { keys = append(keys, core.NewKey(table, id)) })
	}
	slices.Sort(keys)
	return keys
}

// Payloads yields each key with its payload, which is nil for a missing row.
func (s *Set) Payloads(keys []core.Key) iter.Seq2[core.Key, []byte] {
	return func(yield func(core.Key, []byte) bool) {
		c := s.NewClient()
		c.prefetchLimit = maxPrefetched // this is no transaction, so the run policy does not apply
		for chunk := range slices.Chunk(keys, 32) {
			for _, key := range chunk {
				c.Expect(key)
			}
			c.prefetchExpected()
			for _, key := range chunk {
				if !yield(key, s.Get(key)) {
					return
				}
			}
		}
	}
}
