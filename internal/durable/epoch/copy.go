package epoch

import (
	"math"
	"slices"

	"github.com/contend-db/contend/core"
)

// A copiedRange holds the changed rows of one range of keys.
type copiedRange struct {
	keys []core.Key
	// payloads holds those of the rows that exist, one after another. sizes has the
	// length of each key's payload, or deleted.
	payloads []byte
	sizes    []int32
}

const deleted = -1

// copyRows copies the rows that the open epoch has changed, on all workers. It returns
// one range for each worker, in ascending order.
func (w *Writer) copyRows() []*copiedRange {
	w.team.Parallel(func(worker int) {
		l := w.logs[worker]
		slices.Sort(l.changed)
		l.changed = slices.Compact(l.changed)
	})
	// The workers run similar transactions, so equal shares of the longest list split all
	// the lists about evenly.
	longest := slices.MaxFunc(w.logs, func(a, b *Log) int { return len(a.changed) - len(b.changed) }).changed
	firstKey := func(worker int) core.Key {
		switch {
		case worker == 0:
			return 0
		case worker == len(w.logs) || len(longest) == 0:
			return math.MaxUint64
		}
		return longest[len(longest)*worker/len(w.logs)]
	}
	copies := make([]*copiedRange, len(w.logs))
	for worker, l := range w.logs {
		copies[worker] = &l.copies[w.closed%2]
	}
	w.team.Parallel(func(worker int) { w.copyRange(w.logs[worker], copies[worker], firstKey(worker), firstKey(worker+1)) })
	return copies
}

// copyRange copies the changed rows with keys from first up to end.
func (w *Writer) copyRange(own *Log, c *copiedRange, first, end core.Key) {
	lists := own.merger.lists[:0]
	for i := 0; i < len(w.logs) && first < end; i++ {
		changed := w.logs[i].changed
		from, _ := slices.BinarySearch(changed, first)
		to, _ := slices.BinarySearch(changed, end)
		if from < to {
			lists = append(lists, changed[from:to])
		}
	}
	c.keys = append(c.keys[:0], own.merger.union(lists)...)
	c.payloads, c.sizes = c.payloads[:0], c.sizes[:0]
	for _, payload := range w.tables.Payloads(c.keys) {
		size := int32(len(payload))
		if payload == nil {
			size = deleted
		}
		c.payloads, c.sizes = append(c.payloads, payload...), append(c.sizes, size)
	}
}

// rowsOf yields the rows of the ranges, in order.
func rowsOf(copies []*copiedRange) Rows {
	return func(yield func(core.Key, []byte) bool) {
		for _, c := range copies {
			rest := c.payloads
			if rest == nil {
				rest = []byte{} // a payload of no bytes is not a deleted row
			}
			for i, key := range c.keys {
				var payload []byte
				if size := c.sizes[i]; size != deleted {
					payload, rest = rest[:size], rest[size:]
				}
				if !yield(key, payload) {
					return
				}
			}
		}
	}
}

// A merger holds the memory that merging reuses.
type merger struct {
	lists   [][]core.Key
	buffers [2][]core.Key
}

// union merges sorted sets, two at a time, until one is left. The result is valid until
// the next call.
func (m *merger) union(lists [][]core.Key) []core.Key {
	m.lists = lists
	if len(lists) == 0 {
		return nil
	}
	for pass := 0; len(lists) > 1; pass++ {
		if len(lists)%2 == 1 {
			lists = append(lists, nil)
		}
		out := m.buffers[pass%2][:0]
		for i := 0; i < len(lists); i += 2 {
			start := len(out)
			out = appendUnion(out, lists[i], lists[i+1])
			lists[i/2] = out[start:]
		}
		m.buffers[pass%2] = out
		lists = lists[:len(lists)/2]
	}
	return lists[0]
}

func appendUnion(out, a, b []core.Key) []core.Key {
	for len(a) > 0 && len(b) > 0 {
		next := min(a[0], b[0])
		out = append(out, next)
		if a[0] == next {
			a = a[1:]
		}
		if b[0] == next {
			b = b[1:]
		}
	}
	return append(append(out, a...), b...)
}
