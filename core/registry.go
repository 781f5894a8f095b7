package core

import "github.com/contend-db/contend/internal/catalog"

// A Definition describes a protocol to the runtime and the command line.
type Definition struct {
	// Name is in lower case, with digits and inner hyphens allowed.
	Name string
	// Summary is one line for "contend list".
	Summary string
	// Unsafe marks a protocol that claims no isolation at all. Its results
	// are marked, and "--protocol all" leaves it out.
	Unsafe bool
	// Isolation is the level that it claims otherwise. Results mark a level below
	// Serializable, and "--protocol all" leaves those out too.
	Isolation Isolation
	// StarvationFree claims that every transaction finishes, however many others keep
	// arriving. The kit then tries to starve one.
	StarvationFree bool
	// InOrder claims that a batch has the effect of running its transactions one at a time, in
	// order of arrival. Only one that is undone for a wrong declaration comes last.
	InOrder bool
	// Options become the flags --NAME.OPTION. The claims above are for every setting that
	// Setup accepts, and the kit tries those that it is not told to hold fixed.
	Options []Option
	// Counters name the values that Worker.Counter keeps.
	Counters []string
	// Setup makes the state that one run's workers share. It is also called to
	// check options before any data is loaded, so it should be quick.
	Setup func(Env) (Instance, error)
}

// An Instance is a protocol that has been set up for one run.
type Instance struct {
	// HeaderWords is the number of words that the protocol keeps in each row.
	HeaderWords int
	// Declared says that the protocol protects only Txn.Accesses. The runtime
	// then passes it no row that the declaration does not cover: it aborts such
	// an attempt, and runs the transaction again safely.
	Declared bool
	// Partitioned, with Declared, says that the protocol protects whole partitions:
	// those of Txn.Accesses, and Txn.Partitions. Where the workload names a
	// transaction's partitions, the runtime then needs no reconnaissance.
	Partitioned bool
	// ReadsWriteHeader says that Read usually writes header word 0, as taking a shared
	// lock does. The runtime then prefetches that word's cache line for ownership. It
	// affects only speed.
	ReadsWriteHeader bool
	// New makes a worker's Protocol, which is reused for every transaction.
	New func(Worker) Protocol
	// Planner, if set, makes this a batch protocol.
	Planner BatchPlanner
	// Others are further protocols that a Planner may switch to, through Step.Protocol or
	// Plan.Protocol. Each has header words of its own, and only one runs at a time.
	Others []Instance
	// Undeclared says that the Planner needs declarations only to run deferred transactions
	// under one of the Others. That spares its other plans the reconnaissances.
	Undeclared bool
	// Fenced says that the Planner obeys Batch.Fences. A dependent transaction then needs no
	// reconnaissance, which would often be wrong, and so keeps its place in the batch.
	Fenced bool
	// BackOff, if set, replaces the run's --backoff, and is spelt as that is. Set it only if
	// the back-off is part of the protocol, and give the user an option to leave it out.
	BackOff string
	// QuietPoint, if set, is called on worker 0 while no transaction is running, and counts in
	// the run's time. That is after each batch or unplanned round, once the runtime has dropped
	// the deleted rows. It is also within a batch, before the protocol runs again after a Bare
	// phase or another protocol. So no attempt may read a state from before the last call.
	//
	// The runtime calls that of each of the Others too, and of each protocol from Env.Setup.
	// Env.Setup returns the field nil, so its caller has nothing to pass on.
	QuietPoint func(Worker)
}

var protocols = catalog.Of[Definition]{Kind: "protocol"}

// Register adds a protocol. Call it from an init function. It panics if the name
// is taken or the definition is malformed.
func Register(d Definition) {
	if _, err := NewValues(d.Options, nil); err != nil {
		panic("protocol " + d.Name + ": " + err.Error())
	}
	if d.Setup == nil {
		panic("protocol " + d.Name + " has no Setup")
	}
	if d.Isolation < Serializable || d.Isolation > ReadCommitted {
		panic("protocol " + d.Name + " has an unknown Isolation")
	}
	if catalog.GivesWay(d.Name, d.Setup) {
		protocols.Offer(d.Name, d)
	} else {
		protocols.Add(d.Name, d)
	}
}

// Lookup finds a protocol by the exact name that it was registered under.
func Lookup(name string) (Definition, error) { return protocols.Lookup(name) }

// Protocols lists the registered protocols by name.
func Protocols() []Definition { return protocols.All() }
