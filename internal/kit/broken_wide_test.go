package kit

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/core"
)

// The protocols here have faults that show only past some size, or only as starvation.

// spinning holds exclusive spin locks, which it takes in Begin.
type spinning struct {
	core.InPlace
	worker core.Worker
	locks  func(*core.Txn) []core.Word
	held   []core.Word
}

func (p *spinning) Begin(txn *core.Txn) error {
	p.held = p.locks(txn)
	for _, word := range p.held {
		for !word.CompareAndSwap(0, 1) {
			p.worker.Pause(core.Wait{For: "a lock"})
		}
	}
	return nil
}

func (p *spinning) release() {
	for _, word := range p.held {
		word.Store(0)
	}
}

func (p *spinning) Commit() error {
	defer p.release()
	return p.InPlace.Commit()
}

func (p *spinning) Abort() {
	defer p.release()
	p.InPlace.Abort()
}

func spinningOn(locks func(*core.Txn) []core.Word) (core.Instance, error) {
	return core.Instance{HeaderWords: 1, Declared: true, New: func(w core.Worker) core.Protocol { return &spinning{worker: w, locks: locks} }}, nil
}

// setupSorting locks the declared rows in order of key.
func setupSorting(f fault, _ core.Env) (core.Instance, error) {
	return spinningOn(func(txn *core.Txn) (words []core.Word) {
		rows := slices.Clone(txn.Rows)
		sorted := rows
		if f == badLongSort {
			sorted = rows[:min(len(rows), 128)]
		}
		slices.SortFunc(sorted, func(a, b core.Row) int { return cmp.Compare(a.Key(), b.Key()) })
		for _, row := range rows {
			if f != tableBits || row.Key().Table() < 64 {
				words = append(words, row.Word(0))
			}
		}
		return words
	})
}

// setupPartitioning locks the declared rows' partitions in order.
func setupPartitioning(f fault, env core.Env) (core.Instance, error) {
	locks := env.Words(env.Partitions())
	return spinningOn(func(txn *core.Txn) (words []core.Word) {
		wanted := make([]bool, env.Partitions())
		for _, a := range txn.Accesses {
			partition := env.Partition(a.Key())
			wanted[partition] = f != partitionBits || partition < 64
		}
		for partition, is := range wanted {
			if is {
				words = append(words, locks.At(partition))
			}
		}
		return words
	})
}

// setupLatching runs one transaction at a time, under a ticket lock or a swap loop.
func setupLatching(f fault, env core.Env) (core.Instance, error) {
	words := env.Words(2)
	if f == unfairLatch {
		return spinningOn(func(*core.Txn) []core.Word { return []core.Word{words.At(0)} })
	}
	return core.Instance{New: func(w core.Worker) core.Protocol {
		return &ticketed{worker: w, next: words.At(0), serving: words.At(1)}
	}}, nil
}

type ticketed struct {
	core.InPlace
	worker        core.Worker
	next, serving core.Word
}

func (p *ticketed) Begin(*core.Txn) error {
	for turn := p.next.Add(1) - 1; p.serving.Load() != turn; {
		p.worker.Pause(core.Wait{For: "its turn"})
	}
	return nil
}

func (p *ticketed) Commit() error {
	defer p.serving.Add(1)
	return p.InPlace.Commit()
}

func (p *ticketed) Abort() {
	defer p.serving.Add(1)
	p.InPlace.Abort()
}

// bitmaps is locking without waits, in which each reader has a bit of the lock's words.
type bitmaps struct {
	locking
	word, words int
	bit         int64
}

func setupBitmaps(f fault, env core.Env) (core.Instance, error) {
	const perWord = 32
	words := (env.Workers() + perWord - 1) / perWord
	return core.Instance{HeaderWords: 1 + words, New: func(w core.Worker) core.Protocol {
		p := &bitmaps{word: 1 + w.ID()/perWord, words: words, bit: 1 << (w.ID() % perWord)}
		if f == workerBits {
			p.words = min(words, 64/perWord) // a writer overlooks the other readers
		}
		return p
	}}, nil
}

func (p *bitmaps) Read(row core.Row) ([]byte, error) {
	row.Word(p.word).Add(p.bit)
	p.held = append(p.held, held{row.Word(p.word), p.bit})
	if row.Word(0).Load() != 0 {
		return nil, core.ErrConflict
	}
	return row.Image(), nil
}

func (p *bitmaps) Write(row core.Row) ([]byte, error) {
	if err := p.take(row, writer, 1, true); err != nil {
		return nil, err
	}
	for i := 1; i <= p.words; i++ {
		if readers := int64(row.Word(i).Load()); readers != 0 && (i != p.word || readers != p.bit) {
			return nil, core.ErrConflict
		}
	}
	return p.undo.Save(row), nil
}
