package kit

import (
	"slices"

	"github.com/contend-db/contend/cc/strife"
	"github.com/contend-db/contend/core"
)

// A fault is one deliberate mistake. Each family of protocols below is correct
// without one, which shows that it is the fault that the kit catches.
type fault string

const (
	earlyReadRelease  fault = "early-read-release"
	earlyWriteRelease fault = "early-write-release"
	noUndo            fault = "no-undo"
	unlockBeforeUndo  fault = "unlock-before-undo"
	blindUpgrade      fault = "blind-upgrade"
	loadThenStore     fault = "load-then-store"
	leakOnAbort       fault = "leak-on-abort"

	noReadValidation    fault = "no-read-validation"
	ignoresLockedRow    fault = "ignores-locked-row"
	unlockBeforeInstall fault = "unlock-before-install"
	noRecheck           fault = "no-recheck-of-copy"
	trustsDoomed        fault = "trusts-doomed-attempt"

	shortReadSet        fault = "short-read-set"
	forgetsAfterRetries fault = "forgets-after-retries"
	shortCopy           fault = "short-copy"

	badLongSort   fault = "bad-long-sort"
	workerBits    fault = "worker-bits"
	partitionBits fault = "partition-bits"
	tableBits     fault = "table-bits"
	unfairLatch   fault = "unfair-latch"

	reversedForReads fault = "reversed-for-reads"
	missedEdge       fault = "missed-edge"

	ignoresReads fault = "ignores-reads"
	dropsTxn     fault = "drops-a-transaction"
)

var families = []struct {
	name   string
	setup  func(fault, core.Env) (core.Instance, error)
	faults []fault
}{
	{"locking", setupLocking, []fault{earlyReadRelease, earlyWriteRelease, noUndo, unlockBeforeUndo, blindUpgrade, loadThenStore, leakOnAbort}},
	{"optimistic", setupOptimistic, []fault{noReadValidation, ignoresLockedRow, unlockBeforeInstall, noRecheck, trustsDoomed, shortReadSet, forgetsAfterRetries, shortCopy}},
	{"sorting", setupSorting, []fault{badLongSort, tableBits}},
	{"bitmaps", setupBitmaps, []fault{workerBits}},
	{"partitioning", setupPartitioning, []fault{partitionBits}},
	{"latching", setupLatching, []fault{unfairLatch}},
	{"by-age", setupByAge, []fault{reversedForReads}},
	{"detecting", setupDetecting, []fault{missedEdge}},
	{"planning", setupPlanning, []fault{ignoresReads, dropsTxn, narrowPosition}},
	{"leasing", setupLeasing, []fault{pairOfOptions, equalReadings, timeOutGoesOn, countsOut, narrowClock, undoAfterRelease, rareBranch, ignoresCovers}},
	{"aging", setupAging, []fault{newAgeOnRetry}},
}

// caughtBy names the group that is meant to catch a fault, which spares the test the others.
var caughtBy = map[fault]string{
	shortReadSet: "wide", forgetsAfterRetries: "wide", shortCopy: "wide", badLongSort: "wide",
	workerBits: "wide", partitionBits: "wide", tableBits: "wide", unfairLatch: starvationGroup,
	pairOfOptions: optionsGroup, newAgeOnRetry: starvationGroup, narrowPosition: "large-0",
	noReadValidation: "G2-item", ignoresLockedRow: "G2-item-inside-commit",
}

func init() {
	planner, _ := core.Lookup(strife.Name) // the import has registered it
	for _, family := range families {
		register := func(name string, f fault) {
			d := core.Definition{
				Name: name, StarvationFree: family.name == "latching" || family.name == "aging",
				Setup: func(env core.Env) (core.Instance, error) { return family.setup(f, env) },
			}
			if family.name == "planning" {
				d.Options, d.Counters = planner.Options, planner.Counters
			}
			if family.name == "leasing" {
				d.Options = leasingOptions
			}
			core.Register(d)
		}
		register(family.name, "")
		for _, f := range family.faults {
			register(string(f), f)
		}
	}
}

// locking has a lock word in which each reader adds 1, and a writer adds writer.
type locking struct {
	fault
	undo core.Undo
	held []held
}

type held struct {
	word   core.Word
	amount int64
}

const writer = 1 << 20

func setupLocking(f fault, _ core.Env) (core.Instance, error) {
	return core.Instance{HeaderWords: 1, New: func(core.Worker) core.Protocol { return &locking{fault: f} }}, nil
}

func (p *locking) Begin(*core.Txn) error { return nil }

// take adds to the lock word if it is below limit.
func (p *locking) take(row core.Row, amount int64, limit uint64, keep bool) error {
	word := row.Word(0)
	state := word.Load()
	if state >= limit {
		return core.ErrConflict
	}
	if p.fault == loadThenStore && amount == writer {
		word.Store(state + writer)
	} else if !word.CompareAndSwap(state, state+uint64(amount)) {
		return core.ErrConflict
	}
	if keep {
		p.held = append(p.held, held{word, amount})
	} else {
		word.Add(-amount)
	}
	return nil
}

func (p *locking) Read(row core.Row) ([]byte, error) {
	if err := p.take(row, 1, writer, true); err != nil {
		return nil, err
	}
	image := slices.Clone(row.Image())
	if p.fault == earlyReadRelease {
		row.Word(0).Add(-1)
		p.held = p.held[:len(p.held)-1]
	}
	return image, nil
}

func (p *locking) Write(row core.Row) ([]byte, error) {
	limit := uint64(1)
	if row.Upgrade() && p.fault != earlyReadRelease {
		if limit = 2; p.fault == blindUpgrade {
			limit = writer
		}
	}
	if err := p.take(row, writer, limit, p.fault != earlyWriteRelease); err != nil {
		return nil, err
	}
	if p.fault == noUndo {
		return row.Image(), nil
	}
	return p.undo.Save(row), nil
}

func (p *locking) release() {
	for _, h := range p.held {
		h.word.Add(-h.amount)
	}
	p.held = nil
}

func (p *locking) Commit() error {
	p.undo.Forget()
	p.release()
	return nil
}

func (p *locking) Abort() {
	if p.fault == unlockBeforeUndo {
		p.release()
	}
	if p.undo.Rollback(); p.fault == leakOnAbort && len(p.held) > 1 {
		p.held = p.held[1:]
	}
	p.release()
}

// optimistic has an even version in its word, plus one while it is locked.
type optimistic struct {
	fault
	copies  []private
	attempt int
}

type private struct {
	row            core.Row
	version        uint64
	image          []byte
	writes, locked bool
}

// doubting is optimistic with the Validate method that it needs.
type doubting struct{ optimistic }

func (p *doubting) Validate() error { return p.validate() }

func setupOptimistic(f fault, _ core.Env) (core.Instance, error) {
	return core.Instance{HeaderWords: 1, New: func(core.Worker) core.Protocol {
		if f == trustsDoomed {
			return &optimistic{}
		}
		return &doubting{optimistic{fault: f}}
	}}, nil
}

func (p *optimistic) Begin(txn *core.Txn) error {
	p.copies, p.attempt = nil, txn.Attempt
	return nil
}

func (p *optimistic) Read(row core.Row) ([]byte, error) {
	c := private{row: row, image: make([]byte, len(row.Image()))}
	if p.fault != noRecheck {
		c.version = row.Word(0).Load()
	}
	row.CopyTo(c.image)
	if after := row.Word(0).Load(); p.fault == noRecheck {
		c.version = after
	} else if after != c.version {
		return nil, core.ErrValidation
	}
	if c.version&1 != 0 {
		return nil, core.ErrConflict
	}
	p.copies = append(p.copies, c)
	return c.image, nil
}

func (p *optimistic) Write(row core.Row) ([]byte, error) {
	if !row.Upgrade() {
		if _, err := p.Read(row); err != nil {
			return nil, err
		}
	}
	c := &p.copies[slices.IndexFunc(p.copies, func(c private) bool { return c.row.Key() == row.Key() })]
	c.writes, c.image = true, slices.Clone(c.image)
	return c.image, nil
}

func (p *optimistic) validate() error {
	for i := range p.copies {
		if c := &p.copies[i]; c.writes {
			if c.locked = c.row.Word(0).CompareAndSwap(c.version, c.version+1); !c.locked {
				return core.ErrValidation
			}
		}
	}
	for i, c := range p.copies {
		forgotten := p.fault == noReadValidation || p.fault == shortReadSet && i >= 64 || p.fault == forgetsAfterRetries && p.attempt >= 32
		if !c.writes && !forgotten {
			if now := c.row.Word(0).Load(); now != c.version && (p.fault != ignoresLockedRow || now != c.version+1) {
				return core.ErrValidation
			}
		}
	}
	return nil
}

func (p *optimistic) Commit() error {
	if err := p.validate(); err != nil {
		return err
	}
	for _, c := range p.copies {
		if p.fault == shortCopy && len(c.image) > 4096 {
			clear(c.image[4096:])
		}
		if c.writes && p.fault == unlockBeforeInstall {
			c.row.Word(0).Store(c.version + 2)
			c.row.Install(c.image)
		} else if c.writes {
			c.row.Install(c.image)
			c.row.Word(0).Store(c.version + 2)
		}
	}
	return nil
}

func (p *optimistic) Abort() {
	for _, c := range p.copies {
		if c.locked {
			c.row.Word(0).Store(c.version)
		}
	}
}

// planning is Strife, with its input or its output tampered with.
type planning struct {
	core.BatchPlanner
	fault
}

func setupPlanning(f fault, env core.Env) (core.Instance, error) {
	d, err := core.Lookup(strife.Name)
	if err != nil {
		return core.Instance{}, err
	}
	instance, err := d.Setup(env)
	instance.Planner = planning{instance.Planner, f}
	return instance, err
}

func (p planning) Plan(batch *core.Batch, plan *core.Plan) {
	seen := *batch
	if p.fault == ignoresReads {
		seen.Txns = nil
		for _, txn := range batch.Txns {
			seen.Txns = append(seen.Txns, slices.DeleteFunc(slices.Clone(txn), func(a core.Access) bool { return !a.Writes() }))
		}
	}
	if p.fault == narrowPosition && len(batch.Txns) > 1<<12 {
		seen.Txns = slices.Clone(batch.Txns)
		clear(seen.Txns[1<<12:])
	}
	p.BatchPlanner.Plan(&seen, plan)
	if queues := plan.Phases[0].Queues; p.fault == dropsTxn && len(queues) > 0 && len(queues[0]) > 1 {
		queues[0] = queues[0][1:]
	}
}
