package ycsb

import (
	"encoding/binary"
	"hash/fnv"
	"math/rand/v2"

	"github.com/contend-db/contend/bench/internal/zipf"
)

// scrambledRanks is how many ranks YCSB draws from, whatever the table's size.
const scrambledRanks = 10_000_000_000

// scrambled is what a property file calls zipfian. It draws one of 10^10 ranks, and
// the rank's hash, modulo the key space, is the record. So the hottest record's
// share hardly depends on the size of the table, and most of the weight is spread
// evenly over it.
//
// The key space has room for records that are yet to be inserted, so that the
// popular records stay the same as the table grows. A draw that lands on one of
// those is made again.
type scrambled struct {
	ranks    zipf.Sampler
	keySpace uint64
}

func newScrambled(records, room uint64, theta float64) scrambled {
	// YCSB's range includes its upper end, which makes it one longer.
	return scrambled{ranks: zipf.New(scrambledRanks, theta), keySpace: records + room + 1}
}

// record hashes a rank as YCSB does: FNV-1a of its bytes, lowest first, taken as a
// signed number and stripped of its sign.
func (s *scrambled) record(rank uint64) uint64 {
	var bytes [8]byte
	binary.LittleEndian.PutUint64(bytes[:], rank)
	h := fnv.New64a()
	h.Write(bytes[:])
	sum := h.Sum64()
	if int64(sum) < 0 {
		sum = -sum
	}
	return sum % s.keySpace
}

// distinct appends count different records below existing to an empty list.
func (s *scrambled) distinct(rng *rand.Rand, existing uint64, count int, records []uint64) []uint64 {
	taken := newLookup(count)
	usable := func(record uint64) bool { return record < existing && !taken.has(records, record) }
	sampler, lowest := s.ranks, uint64(0)
	for len(records) < count {
		if record := s.record(sampler.Draw(rng)); usable(record) {
			records = taken.add(records, record)
		} else if !usable(s.record(lowest)) {
			// Under steep skew the unusable ranks hold nearly all the weight.
			for !usable(s.record(lowest)) {
				lowest++
			}
			sampler = sampler.From(lowest)
		}
	}
	return records
}
