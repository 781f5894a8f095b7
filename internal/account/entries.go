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
	if l.config.OnlyProfiles {
		return l.parts[Runtime]
	}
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
	if l.config.OnlyProfiles {
		key = core.NewKey(key.Table(), 0)
	}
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
