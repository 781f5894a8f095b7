// Package account says where a simulated run's virtual time goes.
//
// The simulator tells a [Ledger] of every nanosecond that it adds to a core's clock, with a
// [Cause] and an [Entry] that says what the time was for. From those the ledger keeps totals, and
// samples Go stacks for a profile. It moves no clock, so a run has the same figures with and
// without it.
//
// A ledger can also leave one cost out, by a [Waiver]. The same seed then shows what that cost is
// worth. That is seldom its share of the time: a microsecond under a hot lock holds up every core.
package account

// A Cause is why a core's time passed.
type Cause uint8

// The causes.
const (
	Computing Cause = iota
	Miss            // fetching from memory, or from a cache that the cores share
	Transfer        // moving a cache line from another core
	Queue           // waiting for a line's earlier moves
	Waiting         // in Worker.Pause
	BackOff         // before a retry
	Idle            // at a barrier, or until an arrival
	Causes          // how many there are
)

func (c Cause) String() string {
	return [Causes]string{"computing", "miss", "transfer", "queue", "waiting", "back-off", "idle"}[c]
}

// A Kind is what an entry is for.
type Kind uint8

// The kinds.
const (
	Part   Kind = iota // a part of every run's work, such as copying rows
	Row                // one row
	Shared             // an array of words, or memory of the protocol's own
	Site               // the work that one line of a protocol reports
	// Reason is what workers say that they wait for. Its time is also in the entry of the row or
	// the words that they waited on.
	Reason
)

// A PartID is one of the entries that every run has.
type PartID uint8

// The parts.
const (
	Runtime PartID = iota
	Procedures
	Copies
	Atomics
	Indexes
	Fetches
	Exchanges
	Delays
	Pauses
	Retries
	Barriers
	Arrivals
	parts
)

var partNames = [parts]string{
	"the runtime's work", "the procedures' work", "copying rows", "atomic operations", "the indexes", "fetching rows",
	"the planner's exchanges", "--op-delay", "pauses", "between attempts", "at barriers", "until arrivals",
}

// A Tally is an entry's figures.
type Tally struct {
	// Time is in nanoseconds, over all cores.
	Time [Causes]float64
	// Moves counts the transfers of its lines. FalseMoves are those in which the word itself had
	// not been used by anyone else.
	Moves, FalseMoves, Waits float64
}

// Total is the time of all causes.
func (t *Tally) Total() (nanoseconds float64) {
	for _, time := range t.Time {
		nanoseconds += time
	}
	return nanoseconds
}

// Add adds another tally, so many times.
func (t *Tally) Add(other *Tally, times float64) {
	for cause, time := range other.Time {
		t.Time[cause] += times * time
	}
	t.Moves += times * other.Moves
	t.FalseMoves += times * other.FalseMoves
	t.Waits += times * other.Waits
}

// A Waiver is a cost that a run does not pay. The zero value waives nothing.
type Waiver struct {
	// Entries names one or two. Their work, their misses and the moves of their lines take no time.
	Entries [2]string
	// Misses waives those, and Moves all transfers and their queues.
	Misses, Moves bool
	// Phase waives all the work, misses and moves of one.
	Phase string
}
