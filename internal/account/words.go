package account

import "slices"

// An array is words that were made together.
type array struct {
	from, to uintptr
	name     string
	// These are made when it is first used. users has each word's last, plus one.
	entry *Entry
	users []int16
}

// NewWords notes an array, which is known by the line that is making it until it has a name.
func (l *Ledger) NewWords(address uintptr, bytes int) {
	at, _ := l.search(address)
	l.arrays = slices.Insert(l.arrays, at, array{from: address, to: address + uintptr(bytes), name: "the words made at " + l.stacks.site().place})
}

// NameWords names the array that has an address.
func (l *Ledger) NameWords(address uintptr, name string) {
	if at, found := l.search(address); found {
		l.arrays[at].name = name
	}
}

// search returns the place of the array that has an address, or where that would be.
func (l *Ledger) search(address uintptr) (at int, found bool) {
	for end := len(l.arrays); at < end; {
		if middle := (at + end) / 2; l.arrays[middle].to <= address {
			at = middle + 1
		} else {
			end = middle
		}
	}
	return at, at < len(l.arrays) && l.arrays[at].from <= address
}

// UseWord notes a worker's use of a word that is in no row, and returns its entry. alone says that
// no other worker has used the word since this one did. If its line has to move all the same,
// that is false sharing.
func (l *Ledger) UseWord(address uintptr, worker int) (e *Entry, alone bool) {
	at, found := l.search(address)
	if !found {
		return l.named(Shared, "other words"), false
	}
	a := &l.arrays[at]
	if a.entry == nil {
		a.entry, a.users = l.named(Shared, a.name), make([]int16, (a.to-a.from)/8)
	}
	user := &a.users[(address-a.from)/8]
	alone, *user = int(*user) == worker+1, int16(worker+1)
	return a.entry, alone
}
