package workload

import (
	"time"

	"github.com/contend-db/contend/core"
)

// A Schema is the fixed facts of a workload.
type Schema struct {
	// Tables are numbered by their place here, up to core.MaxTables of them.
	Tables     []Table
	Procedures []Procedure
	// LoadParts is the number of parts in which the data loads, in parallel.
	// Zero means one.
	LoadParts int
	// Partitions is the number of static partitions. Zero means one.
	Partitions int
	// Tallies is the number of sums that procedures keep through DB.Tally.
	Tallies int
	// Length, if not zero, is the number of transactions that the stream has.
	Length int64
	// Txns, if not zero, is how many transactions to run unless the user says.
	Txns int64
	// Fresh says that no transaction may run twice, as when it carries a new key
	// to insert. Otherwise a long run goes round a pool of transactions.
	Fresh bool
	// Period, if not zero, says that the transactions change each time the run has lasted so much
	// longer. See Request.Period.
	Period time.Duration
	// Needs is the weakest isolation under which the procedures and Check still hold.
	// Under a weaker one Check is left out, and a procedure that fails is rolled back.
	Needs core.Isolation
	// Layout names whatever decides the rows' keys beyond the tables' names and
	// sizes. A store opens only under the layout that it was made with.
	Layout string
	// Options gives the values in effect where they are not those of the flags,
	// as when a file supplies them. Results record these.
	Options map[string]string
	// Notices are for the user to see once before the runs.
	Notices []string
}

// A Table is a set of rows of one size, each with an id up to core.MaxID.
type Table struct {
	Name string
	// Size is the payload's length in bytes, up to MaxSize. The runtime rounds
	// it up to whole 8-byte words.
	Size int
	// Rows is about how many rows Load makes.
	Rows int
	// Dense says that Load makes nearly all the ids below Rows. Their rows then lie in an array,
	// which "--index direct" needs and the hash index gains by. Fill implies it.
	Dense bool
	// Fill, if set, says that Load makes exactly the ids below Rows, and fills in the zeroed
	// payload of one of them. If every table has it and none is scanned, a simulated run does
	// not call Load. It fills each row when that is first touched.
	Fill func(id uint64, payload []byte)
	// Partition returns a row's static partition, or -1 if no transaction writes
	// the row. Without it every row is in partition 0. A row with a cover is in its cover's.
	Partition func(id uint64) int
	// Cover returns a row of another table whose declaration stands for this
	// one. It lets a transaction touch rows whose keys it cannot know ahead,
	// such as a new order under its district. A cover has no cover itself.
	Cover func(id uint64) core.Key

	// Scanned allows DB.Scan, and makes the table use an ordered index.
	Scanned bool
	// GroupBits, if not zero, splits a scanned table into groups of the ids that
	// differ only in so many low bits. A scan stays inside one group, and no
	// insert disturbs another group. The last id of each group is reserved.
	// With Cover or Partition, a whole group must map to one value.
	GroupBits uint
	// ShardBits makes an ordered index keep the ids that differ only in so many
	// low bits in one tree. Set it for sparse ids; zero suits dense ones.
	ShardBits uint

	// Describe names a row in reports. Without it the id is shown.
	Describe func(id uint64) string
}

// MaxSize is the largest payload, in bytes.
const MaxSize = 1 << 20

// A Procedure is one type of transaction.
type Procedure struct {
	Name string
	// Run does the transaction's work. It may be called several times for one
	// request, so it must have no effect but through db, and must not change
	// req. It returns nil to commit or ErrRollback to give up for good. Any
	// error from db but ErrNotFound and ErrExists must be returned as it is.
	// Every other error fails the run.
	Run func(db DB, req *Request) error
	// Partitions, if set, appends the static partitions that a request will touch,
	// its home first. It spares a request with Recon the trial run under a protocol
	// that locks partitions. A wrong list costs only time.
	Partitions func(req *Request, out []int) []int
	// Dependent says that its keys come from rows which other transactions write, so a trial run
	// ahead of a batch finds the wrong ones. A protocol that keeps the batch's order then gives it
	// its Partitions whole, or all of them if it lists none. A wrong list costs it that place. If it
	// touches missing keys of a Scanned table that has no Cover, make whatever scans there Dependent too.
	Dependent bool
}
