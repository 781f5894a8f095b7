package ycsb

import (
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/bench/internal/zipf"
	"github.com/contend-db/contend/core/workload"
)

// A ranking is the popularity of the rows of one partition.
type ranking struct {
	n       uint64
	zipf    zipf.Sampler
	scatter zipf.Scatter
	// Under the hotspot distribution, the first hot ranks get hotShare of draws.
	hot      uint64
	hotShare float64
}

func (y *ycsb) newRanking(n uint64) ranking {
	r := ranking{n: n, zipf: zipf.New(n, y.theta), scatter: zipf.NewScatter(n)}
	if y.file != nil && y.file.distribution == "hotspot" {
		r.hot, r.hotShare = uint64(float64(n)*y.file.hotData), y.file.hotOps
	}
	return r
}

// distinct appends count different ranks. A repeat is drawn again, so each rank
// follows the distribution of those that are left.
func (r *ranking) distinct(rng *rand.Rand, count int, ranks []uint64) []uint64 {
	var set map[uint64]bool
	if count > 64 {
		set = make(map[uint64]bool, count)
	}
	taken := func(rank uint64) bool { return set[rank] || set == nil && slices.Contains(ranks, rank) }
	sampler, lowest := r.zipf, uint64(0)
	for repeats := 0; len(ranks) < count; {
		var rank uint64
		switch {
		case r.hot == 0 || r.hot == r.n || repeats > 1000: // or one of the two sets is used up
			rank = sampler.Draw(rng)
		case rng.Float64() < r.hotShare:
			rank = rng.Uint64N(r.hot)
		default:
			rank = r.hot + rng.Uint64N(r.n-r.hot)
		}
		if !taken(rank) {
			if ranks, repeats = append(ranks, rank), 0; set != nil {
				set[rank] = true
			}
		} else if repeats++; repeats%4 == 0 && taken(lowest) {
			// Under steep skew the taken ranks hold nearly all the weight.
			for taken(lowest) {
				lowest++
			}
			sampler = sampler.From(lowest)
		}
	}
	return ranks
}

// The first rows%partitions partitions are one row longer than the rest.
func (y *ycsb) partition(p uint64) (first uint64, r *ranking) {
	longer := y.rows % y.partitions
	if first = p*y.ranges[0].n + min(p, longer); p < longer {
		return first, &y.ranges[1]
	}
	return first, &y.ranges[0]
}

func (y *ycsb) partitionOf(id uint64) int {
	longer := y.rows % y.partitions
	if id < longer*y.ranges[1].n {
		return int(id / y.ranges[1].n)
	}
	return int((id - longer) / y.ranges[0].n)
}

// records appends the distinct record numbers of one transaction's operations.
func (y *ycsb) records(position int64, rng *rand.Rand, out []uint64) []uint64 {
	if y.latest() {
		n := y.rows + y.insertsBefore(position*int64(y.ops))
		out = (&ranking{n: n, zipf: zipf.New(n, y.theta)}).distinct(rng, y.ops, out)
		for i, rank := range out {
			out[i] = n - 1 - rank
		}
		return out
	}
	// Drift turns the whole key space, so the hot keys move and a transaction's
	// range comes to straddle two of the static partitions.
	var turn uint64
	if y.drift > 0 {
		turn = zipf.NewScatter(y.rows).Of(uint64(position/y.drift) % y.rows)
	}
	draw := func(p uint64, count int) {
		first, r := y.partition(p)
		for _, rank := range r.distinct(rng, count, out[len(out):]) {
			out = append(out, (first+r.scatter.Of(rank)+turn)%y.rows)
		}
	}
	home := rng.Uint64N(y.partitions)
	if y.crossShare == 0 || rng.Float64() >= y.crossShare {
		draw(home, y.ops)
		return out
	}
	draw(home, y.ops-y.ops/2)
	draw((home+1+rng.Uint64N(y.partitions-1))%y.partitions, y.ops/2)
	rng.Shuffle(len(out), func(i, j int) { out[i], out[j] = out[j], out[i] })
	return out
}

// insertsBefore counts the inserts among the first so many operations. They come
// at even intervals, so that any transaction can be generated on its own.
func (y *ycsb) insertsBefore(operation int64) uint64 {
	return uint64(float64(operation) * y.mix[insert])
}

func (y *ycsb) Generate(position int64, rng *rand.Rand, req *workload.Request) {
	var room [64]uint64
	for i, n := range y.records(position, rng, room[:0]) {
		kind := y.drawKind(rng)
		operation := position*int64(y.ops) + int64(i)
		if before := y.insertsBefore(operation); y.insertsBefore(operation+1) > before {
			kind, n = insert, y.rows+before
		}
		switch key := y.key(n); kind {
		case read:
			req.Accesses = append(req.Accesses, key.Reading())
		case scan:
			req.Recon = true
		default:
			req.Accesses = append(req.Accesses, key.Writing())
			// An insert into a scanned table also writes the row after it.
			req.Recon = req.Recon || kind == insert && y.mix[scan] > 0
		}
		if y.file != nil {
			op := fileOp{kind: kind, field: rng.IntN(y.file.fields)}
			if kind == scan {
				op.length = y.file.minScan + int(y.file.scanLengths.Draw(rng))
			}
			req.Args = append(req.Args, uint64(y.key(n)), op.pack())
		}
	}
}

// drawKind picks among the kinds other than insert.
func (y *ycsb) drawKind(rng *rand.Rand) int {
	u, last := rng.Float64()*(1-y.mix[insert]), read
	for kind, share := range y.mix[:insert] {
		if share > 0 {
			if last = kind; u < share {
				break
			}
			u -= share
		}
	}
	return last
}
