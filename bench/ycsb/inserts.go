package ycsb

// Records are numbered in the order of their insertion, the loaded ones first.
//
// YCSB's client chooses only among records whose inserts have been acknowledged.
// Our stream is generated ahead and is the same for every protocol, so it cannot
// ask what has committed. Instead, a transaction chooses among the records that
// were inserted at least insertLag transactions before it.

// insertLag is one default batch, inside which a batch protocol may run
// transactions in any order, and as much again for transactions in flight.
const insertLag = 20_000

// insertsBefore counts the inserts among the first so many operations. They come
// at even intervals, so that any transaction can be generated on its own.
func (y *ycsb) insertsBefore(operation int64) uint64 {
	return uint64(float64(operation) * y.mix[insert])
}

// reachableInserts counts the inserted records that the transaction at a position
// may choose.
func (y *ycsb) reachableInserts(position int64) uint64 {
	return y.insertsBefore(max(position-insertLag, 0) * int64(y.ops))
}

// newest returns the record that the transaction at a position takes for the last
// one inserted.
//
// No insert is reachable in the first insertLag transactions. A hot spot that stood
// still for so long would be more contended than YCSB's. So it moves through the
// loaded records at the rate of the inserts, round and round if they are few, and
// arrives at the last of them as the lag ends.
func (y *ycsb) newest(position int64) uint64 {
	if position >= insertLag {
		return y.rows - 1 + y.reachableInserts(position)
	}
	stepsLeft := y.insertsBefore((insertLag - position) * int64(y.ops))
	return y.rows - 1 - stepsLeft%y.rows
}
