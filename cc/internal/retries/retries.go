// Package retries keeps what an aborted attempt has learnt until its transaction is retried. Under
// --abort-buffer a worker runs other transactions in between, so one note for each worker is not
// enough.
package retries

// Notes holds one worker's notes, by Txn.Timestamp. The zero value is ready.
type Notes[T any] struct {
	notes []note[T] // oldest first; those beyond its length are kept for their memory
}

type note[T any] struct {
	timestamp uint64
	value     T
}

// limit bounds the notes, in case a retry never comes to this worker. It is above the largest abort buffer.
const limit = 1024

// Put returns room for a transaction's note, which may still hold an earlier note's value. If
// there are too many it forgets the oldest.
func (n *Notes[T]) Put(timestamp uint64) *T {
	if len(n.notes) == limit {
		n.remove(0)
	}
	if len(n.notes) < cap(n.notes) {
		n.notes = n.notes[:len(n.notes)+1]
	} else {
		n.notes = append(n.notes, note[T]{})
	}
	last := &n.notes[len(n.notes)-1]
	last.timestamp = timestamp
	return &last.value
}

// Take removes a transaction's note and returns it, or nil. It is valid until the next Put or Take.
func (n *Notes[T]) Take(timestamp uint64) *T {
	for i := len(n.notes) - 1; i >= 0; i-- {
		if n.notes[i].timestamp == timestamp {
			return n.remove(i)
		}
	}
	return nil
}

func (n *Notes[T]) remove(i int) *T {
	all, removed := n.notes, n.notes[i]
	copy(all[i:], all[i+1:])
	all[len(all)-1], n.notes = removed, all[:len(all)-1]
	return &all[len(all)-1].value
}
