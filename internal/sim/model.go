package sim

// A Model prices what virtual cores do, in nanoseconds. It is the same for every
// protocol. docs/simulation.md says how each price is measured.
type Model struct {
	// Transaction is the runtime's fixed work on one attempt.
	Transaction float64 `toml:"transaction"`
	// Access is that on one row, with a look-up in a hash index that is cached.
	Access float64 `toml:"access"`
	// OrderedLookup is what a search of an ordered index adds.
	OrderedLookup float64 `toml:"ordered-lookup"`
	// Insert is what making a row and its index entry adds.
	Insert float64 `toml:"insert"`
	// WorkByte is a procedure's work on one byte of a row that it touches.
	WorkByte float64 `toml:"work-byte"`
	// Copy and CopyByte make up a copy of a row, for undo or for private use.
	Copy     float64 `toml:"copy"`
	CopyByte float64 `toml:"copy-byte"`
	// Atomic is an atomic write to a line that the core owns.
	Atomic float64 `toml:"atomic"`
	// Pause is one turn of a waiting loop.
	Pause float64 `toml:"pause"`
	// PlanItem is one item of the work that a planner or a protocol reports.
	PlanItem float64 `toml:"plan-item"`

	// NearMiss is fetching a row that has left the core's own cache. Miss and
	// MissByte come on top for one that a gibibyte of others has followed.
	NearMiss float64 `toml:"near-miss"`
	Miss     float64 `toml:"miss"`
	MissByte float64 `toml:"miss-byte"`
	// Stall is the wait for the slowest such fetch of a transaction. Its fetches
	// overlap, so it pays this once.
	Stall float64 `toml:"stall"`
	// CacheBytes is where the curve between the two bends. It is not a time.
	CacheBytes float64 `toml:"cache-bytes"`
	// Transfer moves a line between two cores of one die. A line makes one such move
	// at a time. PrefetchedTransfer is what is left of it when it is prefetched.
	Transfer           float64 `toml:"transfer"`
	PrefetchedTransfer float64 `toml:"prefetched-transfer"`

	Machine
	Links
}

// Scaled returns the model of a system whose own work, with its cache misses, takes so many times
// as long. Atomic operations and the moves of a line are the hardware's, and stay.
func (m Model) Scaled(factor float64) *Model {
	for _, price := range []*float64{
		&m.Transaction, &m.Access, &m.OrderedLookup, &m.Insert, &m.WorkByte, &m.Copy, &m.CopyByte, &m.PlanItem, &m.NearMiss, &m.Miss, &m.MissByte, &m.Stall,
	} {
		*price *= factor
	}
	return &m
}

// A Machine is the hardware that virtual cores are placed on. Any field may be zero. The
// zero value is one die with as many cores as there are workers, and no limit on bandwidth.
type Machine struct {
	// A run with more workers than the machine has hyper-threads gets more such sockets.
	Sockets        int `toml:"sockets,omitempty"`
	DiesPerSocket  int `toml:"dies-per-socket,omitempty"`
	CoresPerDie    int `toml:"cores-per-die,omitempty"`
	ThreadsPerCore int `toml:"threads-per-core,omitempty"`

	// These take the place of Model.Transfer at other distances. One that is zero is the
	// same as that of the next distance toward the die.
	SameCoreTransfer    float64 `toml:"same-core-transfer,omitempty"`
	OtherDieTransfer    float64 `toml:"other-die-transfer,omitempty"`
	OtherSocketTransfer float64 `toml:"other-socket-transfer,omitempty"`

	// CoreCacheBytes is a core's own cache, 512 KiB if it is zero. DieCacheBytes is the one
	// that a die's cores share, 32 MiB if it is zero.
	CoreCacheBytes float64 `toml:"core-cache-bytes,omitempty"`
	DieCacheBytes  float64 `toml:"die-cache-bytes,omitempty"`
	// Bandwidth is that of one socket's memory, in bytes a nanosecond, which is GB/s.
	Bandwidth float64 `toml:"bandwidth,omitempty"`
	// SiblingSlowdown multiplies the time of a worker's computing when another worker
	// shares its core.
	SiblingSlowdown float64 `toml:"sibling-slowdown,omitempty"`
}

// RoundModel has round prices. Checks and tests use it, so that they do not follow the
// calibrated ones.
func RoundModel() *Model {
	return &Model{
		Transaction: 100, Access: 20, OrderedLookup: 100, Insert: 200, WorkByte: 0.1, Copy: 20, Atomic: 5, Pause: 20,
		PlanItem: 5, NearMiss: 10, Miss: 20, CacheBytes: 1e7, Transfer: 100, PrefetchedTransfer: 20,
	}
}
