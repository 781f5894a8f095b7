package kit

import (
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// A model is the kit's data in a plain map, for running transactions one at a
// time. It shares no code with the runtime or the history checker, so it is a
// second opinion on both.
type model map[core.Key][]byte

// modelRow is the bytes of a row. The model has no use for more than one word.
const modelRow = 8

func newModel(present []core.Key) model {
	m := model{}
	for _, key := range present {
		m[key] = make([]byte, modelRow)
	}
	return m
}

func (m model) Read(key core.Key) ([]byte, error) {
	if m[key] == nil {
		return nil, workload.ErrNotFound
	}
	return m[key], nil
}

// Write copies the row first, since clones of the model share their rows.
func (m model) Write(key core.Key) ([]byte, error) {
	if m[key] != nil {
		m[key] = slices.Clone(m[key])
	}
	return m.Read(key)
}

func (m model) Insert(key core.Key) ([]byte, error) {
	if m[key] != nil {
		return nil, workload.ErrExists
	}
	m[key] = make([]byte, modelRow)
	return m[key], nil
}

func (m model) Delete(key core.Key) error {
	_, err := m.Read(key)
	delete(m, key)
	return err
}

func (m model) Scan(first, last core.Key, limit int) (records []workload.Record, err error) {
	for _, key := range slices.Sorted(maps.Keys(m)) {
		if key >= min(first, last) && key <= max(first, last) {
			records = append(records, workload.Record{Key: key, Payload: m[key]})
		}
	}
	if first > last {
		slices.Reverse(records)
	}
	if limit > 0 {
		records = records[:min(limit, len(records))]
	}
	return records, nil
}

func (m model) Tally(int, int64)  {}
func (m model) Prefetch(core.Key) {}

// explains reports whether the transactions in left can run one after another,
// the last of them last, and each see what it saw.
func (m model) explains(programs []program, saw [][]int64, left []int) bool {
	for i, txn := range left {
		if i == len(left)-1 && i > 0 {
			break
		}
		next := maps.Clone(m)
		got, err := programs[txn].run(next, txn, math.MaxInt, false, nil)
		if errors.Is(err, workload.ErrRollback) {
			next, err = m, nil
		}
		if err == nil && slices.Equal(got, saw[txn]) && next.explains(programs, saw, slices.Delete(slices.Clone(left), i, i+1)) {
			return true
		}
	}
	return len(left) == 0
}
