package account

import (
	"slices"

	"github.com/contend-db/contend/core"
)

// An Entry is something that time goes to.
type Entry struct {
	Kind Kind
	// Name is empty for a row, which has a Key.
	Name string
	Key  core.Key
	Tally

	round  [stretches]Tally // see tail.go
	waived bool
}

// Entries lists them all, in the order in which they came up.
func (l *Ledger) Entries() []*Entry { return l.entries }

type entryName struct {
	kind Kind
	name string
}

// named returns an entry. Arrays of one name share theirs.
func (l *Ledger) named(kind Kind, name string) *Entry {
	e := l.byName[entryName{kind, name}]
	if e == nil {
		e = &Entry{Kind: kind, Name: name, waived: kind != Reason && slices.Contains(l.config.Waiver.Entries[:], name)}
		l.byName[entryName{kind, name}], l.entries = e, append(l.entries, e)
	}
	return e
}

// Part returns the entry of a part.
func (l *Ledger) Part(id PartID) *Entry { return l.parts[id] }

// Site returns the entry of the protocol's line that is reporting work.
func (l *Ledger) Site() *Entry {
	site := l.stacks.site()
	if site.work == nil {
		site.work = l.named(Site, "the work at "+site.place)
	}
	return site.work
}

// FoundRow says which key the row of a number has.
func (l *Ledger) FoundRow(number uint32, key uint64) {
	l.keys = reach(l.keys, number)
	l.keys[number] = core.Key(key)
}

// reach grows a slice to have an index.
func reach[T core.Key | *Entry](s []T, index uint32) []T {
	if int(index) < len(s) {
		return s
	}
	return slices.Grow(s, int(index)+1-len(s))[:index+1]
}

// Row returns the entry of the row of a number.
func (l *Ledger) Row(number uint32) *Entry {
	l.keys = reach(l.keys, number)
	return l.rowOf(l.keys[number])
}

func (l *Ledger) rowOf(key core.Key) *Entry {
	e := l.byKey[key]
	if e == nil {
		e = &Entry{Kind: Row, Key: key}
		l.byKey[key], l.entries = e, append(l.entries, e)
	}
	return e
}

// Memory returns the entry of a piece of the protocol's own memory. That is known by the line
// that first uses it, so ask at every use.
func (l *Ledger) Memory(number uint32) *Entry {
	if l.memory = reach(l.memory, number); l.memory[number] == nil {
		l.memory[number] = l.named(Shared, "the memory first used at "+l.stacks.site().place)
	}
	return l.memory[number]
}

// An array is words that were made together.
type array struct {
	from, to uintptr
	name     string
}

// A word is one that has been used.
type word struct {
	entry *Entry
	user  int // the last, plus one
}

// NewWords notes an array, which is known by the line that is making it until it has a name.
func (l *Ledger) NewWords(address uintptr, bytes int) {
	l.arrays = append(l.arrays, array{address, address + uintptr(bytes), "the words made at " + l.stacks.site().place})
}

// NameWords names the array that has an address.
func (l *Ledger) NameWords(address uintptr, name string) {
	if a := l.arrayAt(address); a != nil {
		a.name = name
	}
}

func (l *Ledger) arrayAt(address uintptr) *array {
	for i := range l.arrays {
		if a := &l.arrays[i]; a.from <= address && address < a.to {
			return a
		}
	}
	return nil
}

// UseWord notes a worker's use of a word that is in no row, and returns its entry. alone says that
// no other worker has used the word since this one did. If its line has to move all the same,
// that is false sharing.
func (l *Ledger) UseWord(address uintptr, worker int) (e *Entry, alone bool) {
	w := l.words[address]
	if w == nil {
		name := "other words"
		if a := l.arrayAt(address); a != nil {
			name = a.name
		}
		w = &word{entry: l.named(Shared, name)}
		l.words[address] = w
	}
	alone, w.user = w.user == worker+1, worker+1
	return w.entry, alone
}
