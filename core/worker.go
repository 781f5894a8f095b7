package core

import "time"

// MaxWorkers is the largest number of workers in a run.
const MaxWorkers = 4000

// WorkerBits is the room that a worker's number takes in a word, even with one added. The
// lowest so many bits of Txn.Timestamp are that number.
const WorkerBits = 12

// A Worker is a protocol's source of waiting, time and randomness. Only the
// worker itself may call its methods.
type Worker interface {
	// ID numbers the run's workers from zero.
	ID() int
	// Pause is one turn of a waiting loop. It spins at first, and lets other
	// workers run once the wait gets long. If the run is being stopped it does
	// not return, and the wait appears in the report.
	Pause(Wait)
	// Now is the time since the run was set up. It never goes back, and it fits
	// in 50 bits. Two readings may be equal, or far apart.
	Now() time.Duration
	// Rand returns seeded random bits. Any value may come, and come again: the kit makes
	// rare ones common. So they are no source of unique numbers.
	Rand() uint64
	// Blame names the row that the coming abort is over, for the list of keys that
	// cause the most. Without it that is the row of the Read or Write that fails.
	Blame(Key)
	// Work reports work on private memory, such as a plan or a sort, in items such
	// as one key looked up. Simulated cores charge for it, and real ones ignore it.
	// A planner that reports none is charged one pass over the batch on one core.
	Work(items int)
	// Counter returns this worker's share of one of Definition.Counters.
	// Results give the sum over workers.
	Counter(name string) *int64
}

// Refuse blames a row for an abort, as Worker.Blame does, and returns the cause.
func Refuse(w Worker, key Key, cause error) error {
	w.Blame(key)
	return cause
}

// Exchange reports that a worker reads so many bytes of plain memory that all the other workers
// have written, as a planner does between two passes. Simulated cores charge for moving them,
// and real ones ignore it.
func Exchange(w Worker, bytes int) {
	if w, ok := w.(interface{ Exchange(bytes int) }); ok {
		w.Exchange(bytes)
	}
}

// A Wait says what a worker is waiting for, for the report of a hang.
type Wait struct {
	For     string // such as "a lock"
	Row     Row    // the row concerned, if any
	Workers []int  // those that were in the way when last looked for, if known
	// Unbounded says that the loop does not count its turns: it will go on pausing until the
	// clock moves, or a word that it has just read is written. That makes it quicker to simulate.
	Unbounded bool
	// Until is the time that a loop which watches Worker.Now is waiting for, if it has one.
	// Virtual cores then keep to it exactly, and otherwise to within a sixteenth of the wait.
	Until time.Duration
}

// An Env is the run that a protocol is being set up for.
type Env interface {
	// Workers is the number of workers.
	Workers() int
	// Options holds the values of Definition.Options.
	Options() Values
	// Words returns n zero words, side by side. They last as long as the run.
	Words(n int) Words
	// PaddedWords is Words with a cache line for each, such as one per worker.
	PaddedWords(n int) Words
	// Spins returns how often to retry something before taking a slower path:
	// n on real threads, and at most 1 when schedules are being explored, so that
	// short schedules reach that path. Virtual cores also get n, and learn from it how
	// long a wait can last before it gives up. Call it in Setup.
	Spins(n int) int
	// Partitions is the number of the workload's static partitions, at least 1.
	Partitions() int
	// Partition returns a row's static partition, or -1 for a row that no
	// transaction writes and that belongs to all of them.
	Partition(Key) int
	// Setup sets up another registered protocol, to build on it. It refuses one
	// that is unsafe, plans batches, or is not serializable where this one claims to be.
	Setup(protocol string) (Instance, error)
}
