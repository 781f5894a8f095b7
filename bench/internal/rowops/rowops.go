// Package rowops is the work that a synthetic transaction does on a row. A read
// consumes the whole payload and a write changes it, so that neither can be
// optimised away. A row's first word counts its updates.
package rowops

import (
	"fmt"
	"runtime"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/raw"
)

// Updates is the tally of committed writes.
const Updates = 0

// Fill gives a new row its contents, with no updates.
func Fill(payload []byte, seed uint64) {
	words := workload.Words(payload)
	for i := 1; i < len(words); i++ {
		words[i] = seed + uint64(i)
	}
}

// Vector code pays for its call from so many words on.
const vectorWords = 32

// Consume adds up the words, so that a read has to fetch them all.
func Consume(words []uint64) uint64 {
	if len(words) >= vectorWords {
		return raw.Sum(words)
	}
	return sumFew(words)
}

func sumFew(words []uint64) (sum uint64) {
	for ; len(words) >= 8; words = words[8:] {
		sum += words[0] + words[1] + words[2] + words[3] + words[4] + words[5] + words[6] + words[7]
	}
	for _, word := range words {
		sum += word
	}
	return sum
}

// Change alters every word by an amount that depends on what has been read.
func Change(words []uint64, seen uint64) {
	delta := seen | 1
	if len(words) >= vectorWords {
		raw.AddToEach(words, delta)
		return
	}
	for ; len(words) >= 4; words = words[4:] {
		words[0] += delta
		words[1] += delta
		words[2] += delta
		words[3] += delta
	}
	for i := range words {
		words[i] += delta
	}
}

// Run makes the accesses in order.
func Run[A ~uint64](db workload.DB, accesses []A) error {
	return RunDistinct(db, accesses, nil, workload.Edits{})
}

// overwritten is set in the first word of a row by a blind write, which loses the row's count.
const overwritten = 1 << 63

// RunDistinct is Run for accesses with distinct keys, each of which is finished with at once. The
// i-th is a blind write if bit i of blind is set.
func RunDistinct[A ~uint64](db workload.DB, accesses []A, blind []uint64, edits workload.Edits) error {
	var seen uint64
	var writes int64
	for i, word := range accesses {
		a := core.Access(word)
		if !a.Writes() {
			payload, err := db.Read(a.Key())
			if err != nil {
				return err
			}
			seen += Consume(workload.Words(payload))
			continue
		}
		if i/64 < len(blind) && blind[i/64]>>(i%64)&1 != 0 {
			payload, err := workload.Overwrite(db, a.Key())
			if err != nil {
				return err
			}
			Fill(payload, seen)
			workload.Words(payload)[0] = overwritten
		} else {
			payload, err := db.Write(a.Key())
			if err != nil {
				return err
			}
			words := workload.Words(payload)
			count := words[0]
			Change(words, seen)
			words[0] = count + 1
			writes++
		}
		if err := edits.Finish(a.Key()); err != nil {
			return err
		}
	}
	runtime.KeepAlive(seen)
	db.Tally(Updates, writes)
	return nil
}

// A lazySnapshot may have starting rows that were never loaded, since no transaction touched them.
type lazySnapshot interface {
	EachTouched(table int, visit func(id uint64, payload []byte)) (untouched int)
}

// Check wants table 0 to have so many rows, whose update counts add up to the
// committed writes. After a blind write they can only be shown to be no more.
func Check(data workload.Snapshot, wantRows int64) error {
	var rows, counted int64
	blind := false
	count := func(_ uint64, payload []byte) {
		rows++
		word := workload.Words(payload)[0]
		counted, blind = counted+int64(word&^overwritten), blind || word&overwritten != 0
	}
	if lazy, ok := data.(lazySnapshot); ok {
		untouched := lazy.EachTouched(0, count) // Fill gives those no updates
		rows += int64(untouched)
	} else {
		data.Each(0, count)
	}
	if rows != wantRows {
		return fmt.Errorf("the table has %d rows, but loading and the committed inserts made %d", rows, wantRows)
	}
	if want := data.Tally(Updates); counted > want || counted < want && !blind {
		return fmt.Errorf("the rows' update counts add up to %d, but %d writes were committed", counted, want)
	}
	return nil
}
