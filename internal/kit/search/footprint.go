package search

import (
	"bytes"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// An object is something that transitions share. Its name is the same in every run, which its
// address is not.
type object struct {
	kind     objectKind
	key, sub uint64
}

type objectKind uint8

const (
	sharedWord objectKind = iota // of an array, at a place
	headerWord                   // of a row, at a place
	imageHalf                    // of a row: the first or the second
	indexEntry                   // of a key
	tableOrder                   // which keys a table has, as a search of its index sees them
	clock
	ending // of a worker's transaction
)

// A footprint has a bit for each object. Objects that share a bit only cause needless runs.
type footprint struct{ touched, written [4]uint64 }

func (f *footprint) add(number int, writes bool) {
	word, bit := number/64%len(f.touched), uint64(1)<<(number%64)
	f.touched[word] |= bit
	if writes {
		f.written[word] |= bit
	}
}

func (f *footprint) addEverything() {
	for i := range f.touched {
		f.touched[i], f.written[i] = ^uint64(0), ^uint64(0)
	}
}

func (f *footprint) conflicts(other *footprint) bool {
	for i := range f.touched {
		if f.written[i]&other.touched[i]|f.touched[i]&other.written[i] != 0 {
			return true
		}
	}
	return false
}

// Memory is a run's rows and shared words.
type Memory interface {
	Rows(visit func(core.Key, []byte))
	SharedWords() []core.Words
}

// A watchedRow is a row, and its image as of the end of the last transition.
type watchedRow struct {
	key          core.Key
	image, known []byte
}

func (w *watchedRow) addr() uintptr { return raw.Addr(&w.image[0]) }

// half returns where the second half of the image starts, as raw.Row copies it.
func (w *watchedRow) half() int { return len(w.image) / 16 * 8 }

// touch adds an object to the footprint of the transition in progress.
func (r *Run) touch(o object, writes bool) {
	number, known := r.search.objects[o]
	if !known {
		number = len(r.search.objects)
		r.search.objects[o] = number
	}
	r.footprint.add(number, writes)
}

func (r *Run) readImage(key core.Key) {
	r.touch(object{imageHalf, uint64(key), 0}, false)
	r.touch(object{imageHalf, uint64(key), 1}, false)
}

// watchRows starts watching the rows that are new.
func (r *Run) watchRows() {
	r.memory.Rows(func(key core.Key, image []byte) {
		if !slices.ContainsFunc(r.rows, func(w watchedRow) bool { return w.key == key }) {
			r.rows = append(r.rows, watchedRow{key, image, slices.Clone(image)})
		}
	})
}

// touchChangedImages finds the plain writes of a transition, which no step announces.
func (r *Run) touchChangedImages() {
	for i := range r.rows {
		w := &r.rows[i]
		if bytes.Equal(w.image, w.known) {
			continue
		}
		half := w.half()
		r.touch(object{imageHalf, uint64(w.key), 0}, !bytes.Equal(w.image[:half], w.known[:half]))
		r.touch(object{imageHalf, uint64(w.key), 1}, !bytes.Equal(w.image[half:], w.known[half:]))
		copy(w.known, w.image)
	}
}

// rowAt returns the row whose image, or whose header, has an address.
func (r *Run) rowAt(addr uintptr) (nearest *watchedRow) {
	for i := range r.rows {
		w := &r.rows[i]
		if addr < w.addr()+uintptr(len(w.image)) && (nearest == nil || w.addr() < nearest.addr()) {
			nearest = w
		}
	}
	return nearest
}

// wordAt names a word.
func (r *Run) wordAt(addr uintptr) object {
	for i, words := range r.memory.SharedWords() {
		if len(words.Values) > 0 && addr-raw.Addr(&words.Values[0]) < 8*uintptr(len(words.Values)) {
			return object{sharedWord, uint64(i), uint64(addr - raw.Addr(&words.Values[0]))}
		}
	}
	row := r.rowAt(addr)
	return object{headerWord, uint64(row.key), uint64(row.addr() - addr)}
}

// Note takes what a note says of the transition in progress.
func (r *Run) Note(event step.Step) {
	if !r.exploring {
		return
	}
	key := core.Key(event.Key)
	switch event.Op {
	case step.Clock:
		r.touch(object{kind: clock}, true) // what matters of two readings is their order
		r.workers[r.running].turn.readClock = true
	case step.Use:
		if w := &r.workers[r.running]; event.Flags.Has(step.InPlace) {
			w.inPlace = append(w.inPlace, r.rowAt(event.Addr).key)
		}
	case step.Enter:
		r.touch(object{kind: tableOrder, key: uint64(key.Table())}, true)
		r.touch(object{kind: indexEntry, key: event.Key}, true)
		r.watchRows()
	case step.Probe:
		r.touch(object{kind: indexEntry, key: event.Key}, false)
	}
}

// touchStep adds what the running worker has touched since it took a step.
//
// Plain reads of images leave no trace, so they are assumed wherever they could be: An attempt may
// read the rows that it holds in place. Unless the protocol uses Row.CopyTo, it may also read the
// row that Read or Write was called for, and in Commit and Abort all that it has written.
func (r *Run) touchStep(w *worker) {
	switch event := w.pending; event.Op {
	case step.Load, step.Store, step.Swap, step.Add:
		// Whether it changes the word may depend on the order, but then it reads what the other wrote.
		changed := *event.Word != w.before
		r.touch(r.wordAt(event.Addr), changed)
		w.turn.looks, w.turn.wrote = append(w.turn.looks, look{event.Word, w.before}), w.turn.wrote || changed
	case step.Copy, step.Install:
		r.search.copies = r.search.copies || w.call.Op == step.Read || w.call.Op == step.Write
		row := r.rowAt(event.Addr)
		r.touch(object{imageHalf, uint64(row.key), min(uint64(event.Addr-row.addr()), 1)}, event.Op == step.Install)
	case step.Search:
		r.touch(object{kind: tableOrder, key: uint64(core.Key(event.Key).Table())}, false)
	case step.Pause:
		for _, l := range w.waitsOn {
			r.touch(r.wordAt(raw.Addr(l.word)), false)
		}
		w.waitsOn = nil
	case step.Begin:
		w.inPlace, w.written = w.inPlace[:0], w.written[:0]
		for other := range r.workers {
			if r.search.config.RealTime && w.aborts == 0 {
				r.touch(object{kind: ending, key: uint64(other)}, false)
			}
		}
	case step.Write:
		w.written = append(w.written, core.Key(event.Key))
	}
	switch call := w.call.Op; {
	case r.search.copies:
	case call == step.Read || call == step.Write:
		r.readImage(core.Key(w.call.Key))
	case call == step.Commit || call == step.Abort:
		for _, key := range w.written {
			r.readImage(key)
		}
	}
	for _, key := range w.inPlace {
		r.readImage(key)
	}
}
