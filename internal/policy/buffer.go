package policy

// A Buffer holds the transactions that one worker has set aside after an abort, each until its
// back-off ends. It is DBx1000's abort buffer. A worker runs a new transaction only while its
// buffer has room, and none in it is due.
//
// T is whatever the caller keeps of a transaction. The buffer reuses the memory of those that
// have left it.
type Buffer[T any] struct {
	Size int
	held []slot[T] // the earliest is last; those past the length are spare
}

type slot[T any] struct {
	due int64
	txn *T
}

// Len is the number of transactions that are set aside.
func (b *Buffer[T]) Len() int { return len(b.held) }

// Full reports whether a new transaction has to wait for one of these.
func (b *Buffer[T]) Full() bool { return len(b.held) >= max(b.Size, 1) }

// Add returns the place for a transaction whose back-off ends at a time.
func (b *Buffer[T]) Add(due int64) *T {
	i := len(b.held)
	if i < cap(b.held) {
		b.held = b.held[:i+1]
	} else {
		b.held = append(b.held, slot[T]{})
	}
	txn := b.held[i].txn
	if txn == nil {
		txn = new(T)
	}
	for ; i > 0 && b.held[i-1].due <= due; i-- {
		b.held[i] = b.held[i-1]
	}
	b.held[i] = slot[T]{due, txn}
	return txn
}

// GoesBefore reports whether a retry comes next, if a new transaction could start at a time.
func (b *Buffer[T]) GoesBefore(start int64) bool {
	return b.Full() || len(b.held) > 0 && b.held[len(b.held)-1].due <= start
}

// Take removes the transaction that is due first. It stays valid until the next Add.
func (b *Buffer[T]) Take() (txn *T, due int64) {
	first := b.held[len(b.held)-1]
	b.held = b.held[:len(b.held)-1]
	return first.txn, first.due
}
