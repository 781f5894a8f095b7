package kernel

import "github.com/contend-db/contend/core"

// MostOrdered is the most accesses that Order takes.
const MostOrdered = 64

// Order lists the places of a transaction's accesses, by ascending key. The keys must differ. It
// counts the keys below each one, which for so few is quicker than a sort.
func Order(txn []core.Access, order []int32) {
	var keys, below [MostOrdered]core.Key
	for i, a := range txn {
		keys[i] = a.Key()
	}
	if hasTwins && len(txn) > 0 {
		belowTwin(keys[:len(txn)], &below[0])
	} else {
		for i, key := range keys[:len(txn)] {
			for _, other := range keys[:len(txn)] {
				below[i] += (other - key) >> 63
			}
		}
	}
	for i := range txn {
		order[below[i]] = int32(i)
	}
}
