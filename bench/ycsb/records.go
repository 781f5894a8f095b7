package ycsb

import (
	"math/rand/v2"

	"github.com/contend-db/contend/bench/internal/zipf"
	"github.com/contend-db/contend/internal/seed"
)

// The distributions of records, under their names in a property file. A run without
// a file has none of these: it draws exact zipfian ranks.
const (
	uniform     = "uniform"
	zipfian     = "zipfian"
	hotspot     = "hotspot"
	latest      = "latest"
	exponential = "exponential"
	sequential  = "sequential"
)

// A keyRange is how records are drawn and placed in a partition of one length.
type keyRange struct {
	ranking
	scrambled scrambled    // takes the ranking's place under a file's zipfian
	scatter   zipf.Scatter // from a record's number to its row
}

func (y *ycsb) newKeyRange(n uint64) keyRange {
	r := keyRange{ranking: y.newRanking(n), scatter: zipf.NewScatter(n)}
	if y.distribution == zipfian {
		r.scrambled = newScrambled(n, y.file.insertRoom, y.theta)
	}
	// Only insertorder=hashed separates a file's records. Where there are inserts,
	// key does that.
	if y.adjacent || y.file != nil && (!y.file.hashed || y.hashedKeys()) {
		r.scatter = zipf.NoScatter()
	}
	return r
}

// The first rows%partitions partitions are one row longer than the rest.
func (y *ycsb) partition(p uint64) (first uint64, r *keyRange) {
	longer := y.rows % y.partitions
	first = p*y.ranges[0].n + min(p, longer)
	if p < longer {
		return first, &y.ranges[1]
	}
	return first, &y.ranges[0]
}

func (y *ycsb) partitionOf(id uint64) int {
	if y.scattered {
		id = y.unscatter.Of(id)
	}
	longer := y.rows % y.partitions
	if id < longer*y.ranges[1].n {
		return int(id / y.ranges[1].n)
	}
	return int((id - longer) / y.ranges[0].n)
}

// wholeTable reports whether records are drawn from the table as one range, as they
// must be if it grows or if their order matters.
func (y *ycsb) wholeTable() bool {
	return y.mix[insert] > 0 || y.distribution == latest || y.distribution == exponential || y.distribution == sequential
}

// records appends the rows of one transaction's operations to an empty list, as
// numbers for key.
func (y *ycsb) records(position int64, period uint32, rng *rand.Rand, ops int, out []uint64) []uint64 {
	if y.wholeTable() {
		out = y.draw(&y.ranges[0], position, rng, ops, out)
		for i, record := range out {
			out[i] = y.ranges[0].scatter.Of(record)
		}
		return out
	}
	// Drift turns the whole key space, so the hot keys move and a transaction's
	// range comes to straddle two of the static partitions.
	var turn uint64
	if y.drift > 0 {
		turn = zipf.NewScatter(y.rows).Of(uint64(position/y.drift) % y.rows)
	}
	drawIn := func(p uint64, count int) {
		_, own := y.partition(p)
		for _, record := range y.draw(own, position, rng, count, out[len(out):]) {
			first, r := y.partition(y.regrouped(p, record, period))
			out = append(out, y.scatter.Of((first+r.scatter.Of(record)+turn)%y.rows))
		}
	}
	home := rng.Uint64N(y.partitions)
	if y.crossShare == 0 || rng.Float64() >= y.crossShare {
		drawIn(home, ops)
		return out
	}
	drawIn(home, ops-ops/2)
	drawIn((home+1+rng.Uint64N(y.partitions-1))%y.partitions, ops/2)
	rng.Shuffle(len(out), func(i, j int) { out[i], out[j] = out[j], out[i] })
	return out
}

// regrouped returns the partition from which a transaction that has drawn partition p gets a record.
//
// Under --regroup-every each record's number has a shift, which changes with the period. So the
// transactions of p still have one row of each rank to themselves, and every hot row stays as
// hot. But those rows come from all partitions, and from others in the next period.
func (y *ycsb) regrouped(p, record uint64, period uint32) uint64 {
	if y.regroup == 0 || record >= y.ranges[0].n { // only the longer partitions have that last one
		return p
	}
	shift := seed.Mix(seed.Mix(uint64(period)+1)+record) % y.partitions
	return (p + shift) % y.partitions
}

// draw appends count records of a range to an empty list. As in YCSB, only zipfian,
// latest and exponential reach inserted records.
func (y *ycsb) draw(r *keyRange, position int64, rng *rand.Rand, count int, out []uint64) []uint64 {
	existing := r.n + y.reachableInserts(position)
	switch y.distribution {
	case zipfian:
		out = r.scrambled.distinct(rng, existing, count, out)
	case latest:
		ages := y.newRanking(existing)
		out = ages.distinct(rng, count, out)
		countBack(out, y.newest(position), existing)
	case exponential:
		out = exponentialRanks(rng, y.file.decay/float64(r.n), existing, count, out)
		countBack(out, y.newest(position), existing)
	case sequential:
		for i := range count {
			// An insert does not move the sequence on.
			operation := position*int64(y.ops) + int64(i)
			out = append(out, (uint64(operation)-y.insertsBefore(operation))%r.n)
		}
	default:
		out = r.distinct(rng, count, out)
	}
	return out
}

// countBack replaces each age by the record that is so far before the newest. It
// wraps round from the first of the existing records to the last.
func countBack(ages []uint64, newest, existing uint64) {
	for i, age := range ages {
		ages[i] = (newest + existing - age) % existing
	}
}
