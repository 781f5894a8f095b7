package kit

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// scripted is the workload of a trial.
//
// Its last transaction is the sweep, which runs once the others are done. That writes every row,
// so it hangs on a lock that was left behind, and what it sees is the final state.
type scripted struct {
	trial    trial
	programs []program
	present  []core.Key // at the start
	tables   int
	saw      [][]int64 // by each transaction's last attempt
	attempts []int
}

// mostSwept is how many rows the sweep writes, unless more are shared. A protocol may take
// quadratic time over one transaction.
const mostSwept = 6000

func newScripted(t trial) *scripted {
	s := &scripted{trial: t, tables: max(scanned, t.covered) + 1}
	blocks := max(t.blocks, 1)
	var keys []core.Key
	for block := range blocks {
		first := scannedBlock * block
		keys = append(keys, keyOf(scanned, first), keyOf(scanned, first+2), keyOf(scanned, first+4))
	}
	for _, p := range t.programs {
		for _, o := range p {
			if !o.touchesRow() {
				continue
			}
			keys, s.tables = append(keys, o.key), max(s.tables, o.key.Table()+1)
			if t.covered != 0 && o.key.Table() == t.covered {
				keys = append(keys, s.coverOf(o.key.ID()))
			}
		}
	}
	slices.Sort(keys)
	var sweep program
	for i, key := range keys {
		if i > 0 && key == keys[i-1] {
			continue
		}
		if shared := i+1 < len(keys) && key == keys[i+1]; shared || len(sweep) < mostSwept {
			sweep = append(sweep, op{verb: 'w', key: key})
		}
		if startsPresent(key, blocks) {
			s.present = append(s.present, key)
		}
	}
	// This one writes the row that guards the end of the scanned table.
	sweep = append(sweep, op{verb: 'i', key: keyOf(scanned, scannedBlock*(blocks-1)+scannedKeys)})
	s.programs = append(slices.Clip(t.programs), sweep)
	s.saw, s.attempts = make([][]int64, len(s.programs)), make([]int, len(s.programs))
	return s
}

func startsPresent(key core.Key, blocks int) bool {
	if id := key.ID(); key.Table() == scanned {
		return id/scannedBlock < uint64(blocks) && id%scannedBlock <= 4 && id%2 == 0
	}
	return key.ID()%plainKeys < plainRows
}

// coverOf returns the cover of a row of the covered table. Two rows share each, and all the rows
// of the scanned table share one.
func (s *scripted) coverOf(id uint64) core.Key {
	if s.trial.covered == scanned {
		return keyOf(plain, 0)
	}
	return core.NewKey(plain, id-id%2)
}

func (s *scripted) Schema() workload.Schema {
	size, partitions := 8*cmp.Or(s.trial.rowWords, 4), cmp.Or(s.trial.partitions, 3)
	partition := func(id uint64) int { return int(id % uint64(partitions)) }
	tables := []workload.Table{
		plain:   {Name: "p", Size: size, Rows: plainKeys, Partition: partition},
		scanned: {Name: "S", Size: size, Rows: scannedKeys, Scanned: true},
	}
	for len(tables) < s.tables {
		tables = append(tables, workload.Table{Name: fmt.Sprint("p", len(tables)), Size: size, Rows: plainKeys, Partition: partition})
	}
	if covered := s.trial.covered; covered != 0 {
		tables[covered].Cover = s.coverOf
		tables[covered].Partition = func(id uint64) int { return partition(s.coverOf(id).ID()) }
	}
	procedure := workload.Procedure{Name: "script", Run: s.run}
	if s.trial.listsPartitions {
		procedure.Partitions = func(req *workload.Request, out []int) []int {
			for _, o := range s.programs[req.Args[0]] {
				if of := tables[o.key.Table()].Partition; of != nil && o.touchesRow() {
					out = append(out, of(o.key.ID()))
				} else if o.key.Table() == scanned {
					out = append(out, 0)
				}
			}
			return out
		}
	}
	dependent := procedure
	dependent.Name, dependent.Dependent = "dependent script", true
	return workload.Schema{Tables: tables, Procedures: []workload.Procedure{procedure, dependent}, Partitions: partitions, Length: int64(len(s.programs))}
}

func (s *scripted) run(db workload.DB, req *workload.Request) (err error) {
	txn := int(req.Args[0])
	s.attempts[txn]++
	s.saw[txn], err = s.programs[txn].run(db, txn, s.attempts[txn]-1, s.trial.seat(txn).finishes, s.saw[txn][:0])
	return err
}

func (s *scripted) Load(_ int, _ *rand.Rand, put func(core.Key) []byte) {
	for _, key := range s.present {
		put(key)
	}
}

func (s *scripted) Generate(position int64, _ *rand.Rand, req *workload.Request) {
	req.Args = append(req.Args, uint64(position))
	s.programs[position].declare(req)
	if s.trial.listsPartitions && (uint64(position)+s.trial.seed)%3 == 0 {
		req.Procedure = 1 // the dependent one
	}
	req.Priority = s.trial.seat(int(position)).priority
	req.ReadOnly = !slices.ContainsFunc(req.Accesses, core.Access.Writes) // which a "u" can make wrong
}

// Check searches the serial orders, if they are few and no transaction can have been given up.
func (s *scripted) Check(workload.Snapshot) error {
	var all []int
	for txn, p := range s.programs {
		if len(p) > 0 {
			all = append(all, txn)
		}
	}
	if len(all) <= 7 && s.trial.policy.MostAttempts == 0 && !newModel(s.present).explains(s.programs, s.saw, all) {
		return errors.New("no serial order explains what the transactions saw")
	}
	return nil
}
