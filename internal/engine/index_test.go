package engine_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/rig"
)

// A toggle deletes each of its keys that is there, and inserts each that is not. Half of the keys
// are starting rows of a dense table, and half lie past its array. The tally follows the count of rows.
type toggle struct{ *rig.Variant }

const toggleRows = 1000

func newToggle(t *testing.T) toggle {
	t.Helper()
	return toggle{&rig.Variant{
		Workload: small(t),
		Generator: func(_ int64, rng *rand.Rand, req *workload.Request) {
			first := toggleRows - 8 + rng.Uint64N(12)
			req.Accesses = append(req.Accesses, core.NewKey(0, first).Writing(), core.NewKey(0, first+1+rng.Uint64N(3)).Writing())
		},
		EditSchema: func(s *workload.Schema) {
			s.Procedures[0].Run = func(db workload.DB, req *workload.Request) error {
				for _, access := range req.Accesses {
					change, err := int64(-1), db.Delete(access.Key())
					if errors.Is(err, workload.ErrNotFound) {
						change = 1
						_, err = db.Insert(access.Key())
					}
					if err != nil {
						return err
					}
					db.Tally(0, change)
				}
				return nil
			}
		},
	}}
}

func (toggle) Check(data workload.Snapshot) error {
	var rows int64
	data.Each(0, func(uint64, []byte) { rows++ })
	if rows != toggleRows+data.Tally(0) {
		return errors.New("the count of rows is not that of the inserts and deletes")
	}
	return nil
}

func TestDenseRowsAreDeletedAndComeBackUnderEveryIndex(t *testing.T) {
	for _, kind := range index.Kinds() {
		for _, protocol := range []string{"nowait", "occ", "mvto", "strife", "calvin"} {
			for _, noPrefetch := range []bool{false, true} {
				config := rig.Config(t, newToggle(t), protocol, 2)
				config.Index, config.Policy.NoPrefetch, config.Record = kind, noPrefetch, true
				e := rig.Open(t, config)
				for range 3 { // rows are reclaimed between the windows
					rig.Run(t, e, 400)
				}
				rig.Verify(t, e)
			}
		}
	}
}
