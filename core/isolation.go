package core

// Isolation is what a protocol promises of the transactions that commit. The kit and
// --verify judge the protocol by it.
type Isolation int

// The levels. The zero value is Serializable.
const (
	// Serializable transactions have the effect of running one at a time, in some order.
	Serializable Isolation = iota
	// StrictSerializable adds that a transaction which ended before another began comes
	// first in that order.
	StrictSerializable
	// SnapshotIsolation has each transaction read one committed state, and loses no
	// update. It admits write skew.
	SnapshotIsolation
	// ReadCommitted promises only that transactions see committed data.
	ReadCommitted
)

var isolationNames = [...]string{"serializable", "strict serializable", "snapshot isolation", "read committed"}

func (i Isolation) String() string { return isolationNames[i] }

// Implies reports whether a level promises all that another does.
func (i Isolation) Implies(other Isolation) bool {
	strength := [...]int{StrictSerializable: 3, Serializable: 2, SnapshotIsolation: 1, ReadCommitted: 0}
	return strength[i] >= strength[other]
}
