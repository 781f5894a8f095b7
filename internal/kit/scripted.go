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

func newScripted(t trial) *scripted {
	s := &scripted{trial: t, tables: scanned + 1}
	keys := []core.Key{keyOf(scanned, 0), keyOf(scanned, 2), keyOf(scanned, 4)}
	for _, p := range t.programs {
		for _, o := range p {
			if o.touchesRow() {
				keys, s.tables = append(keys, o.key), max(s.tables, o.key.Table()+1)
			}
		}
	}
	slices.Sort(keys)
	var sweep program
	for _, key := range slices.Compact(keys) {
		sweep = append(sweep, op{verb: 'w', key: key})
		if startsPresent(key) {
			s.present = append(s.present, key)
		}
	}
	// This one writes the row that guards the end of the scanned table.
	sweep = append(sweep, op{verb: 'i', key: keyOf(scanned, scannedKeys)})
	s.programs = append(slices.Clip(t.programs), sweep)
	s.saw, s.attempts = make([][]int64, len(s.programs)), make([]int, len(s.programs))
	return s
}

func startsPresent(key core.Key) bool {
	if key.Table() == scanned {
		return key.ID() <= 4 && key.ID()%2 == 0
	}
	return key.ID()%plainKeys < plainRows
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
	return workload.Schema{
		Tables: tables,
		Procedures: []workload.Procedure{{Name: "script", Run: func(db workload.DB, req *workload.Request) (err error) {
			txn := req.Args[0]
			s.attempts[txn]++
			s.saw[txn], err = s.programs[txn].run(db, int(txn), s.attempts[txn]-1, s.saw[txn][:0])
			return err
		}}},
		Partitions: partitions,
		Length:     int64(len(s.programs)),
	}
}

func (s *scripted) Load(_ int, _ *rand.Rand, put func(core.Key) []byte) {
	for _, key := range s.present {
		put(key)
	}
}

func (s *scripted) Generate(position int64, _ *rand.Rand, req *workload.Request) {
	req.Args = append(req.Args, uint64(position))
	s.programs[position].declare(req)
	req.Priority = uint8(position % 3 % 2)
	req.ReadOnly = !slices.ContainsFunc(req.Accesses, core.Access.Writes) // which a "u" can make wrong
}

// Check searches the serial orders, if they are few.
func (s *scripted) Check(workload.Snapshot) error {
	var all []int
	for txn, p := range s.programs {
		if len(p) > 0 {
			all = append(all, txn)
		}
	}
	if len(all) <= 7 && !newModel(s.present).explains(s.programs, s.saw, all) {
		return errors.New("no serial order explains what the transactions saw")
	}
	return nil
}
