package tracefile

import (
	"encoding/binary"
	"slices"

	"github.com/contend-db/contend/core"
)

// A txnNumber is a transaction's place in the trace.
type txnNumber = int32

// A builder sorts accesses into transactions, which a file may interleave.
type builder struct {
	sizes []int32 // by transaction
	// owners has the transaction of each access. It is nil until two are interleaved.
	owners []txnNumber
	// numbersKeysAsRead keeps the keys' numbers from the order of the file. Otherwise
	// they follow the order of the transactions, and interleaving leaves the digest alone.
	numbersKeysAsRead bool

	txnNames  names
	named     []txnNumber // by name
	name      []byte
	nameBytes int64
}

const maxNameBytes int64 = 2 * MaxBytes

// newTxn starts a transaction, after all earlier ones.
func (b *builder) newTxn() txnNumber {
	b.sizes = append(b.sizes, 0)
	return txnNumber(len(b.sizes) - 1)
}

// txnNamed returns the transaction of some name, and starts it if it is new.
func (b *builder) txnNamed(name []byte) txnNumber {
	number := b.txnNames.number(name)
	if int(number) == len(b.named) {
		b.named = append(b.named, b.newTxn())
	}
	return b.named[number]
}

// fullName joins a table and a key. The result lasts until the next call.
func (b *builder) fullName(table, key []byte) []byte {
	b.name = binary.AppendUvarint(b.name[:0], uint64(len(table)))
	b.name = append(append(b.name, table...), key...)
	return b.name
}

// add appends an access to a transaction, and returns its key's number.
func (r *reader) add(txn txnNumber, table, key []byte, writes bool) (int32, error) {
	if r.sizes[txn] == MaxAccesses {
		return 0, r.tooLong()
	}
	// Some forms name a table once for many keys. Counting it for each keeps the cost linear.
	if r.nameBytes += int64(len(table) + len(key)); r.nameBytes > maxNameBytes {
		return 0, r.errorf("the accesses' keys and tables are longer in all than the limit of %d bytes", maxNameBytes)
	}
	if r.owners == nil && int(txn) < len(r.sizes)-1 {
		r.owners = make([]txnNumber, 0, len(r.accesses)+1)
		for earlier, size := range r.sizes {
			for range size {
				r.owners = append(r.owners, txnNumber(earlier))
			}
		}
	}
	if r.owners != nil {
		r.owners = append(r.owners, txn)
	}
	r.sizes[txn]++
	number := r.keys.number(r.fullName(table, key))
	r.accesses = append(r.accesses, newAccess(number, writes))
	return number, nil
}

// addAll is add for several keys of one table.
func (r *reader) addAll(txn txnNumber, table []byte, keys [][]byte, writes bool) error {
	for _, key := range keys {
		if _, err := r.add(txn, table, key, writes); err != nil {
			return err
		}
	}
	return nil
}

func newAccess(key int32, writes bool) core.Access {
	if writes {
		return core.NewKey(0, uint64(key)).Writing()
	}
	return core.NewKey(0, uint64(key)).Reading()
}

func (r *reader) tooLong() error {
	return r.errorf("the transaction has more than the limit of %d accesses", MaxAccesses)
}

// gather brings each transaction's accesses together, in their order.
func (r *reader) gather() {
	r.starts = make([]int32, len(r.sizes)+1)
	for txn, size := range r.sizes {
		r.starts[txn+1] = r.starts[txn] + size
	}
	if r.owners == nil {
		return
	}
	next, gathered := slices.Clone(r.starts), make([]core.Access, len(r.accesses))
	for i, txn := range r.owners {
		gathered[next[txn]] = r.accesses[i]
		next[txn]++
	}
	r.accesses = gathered
	switch {
	case r.keysAreInOrder():
	case r.numbersKeysAsRead:
		r.fileOrder = r.owners
	default:
		r.renumberKeys()
	}
}

// keysAreInOrder reports whether the keys first appear in the order of their numbers.
func (t *Trace) keysAreInOrder() bool {
	var unseen uint64
	for _, a := range t.accesses {
		if a.Key().ID() > unseen {
			return false
		}
		unseen = max(unseen, a.Key().ID()+1)
	}
	return true
}

func (r *reader) renumberKeys() {
	var keys names
	var labelOf []int32
	for i, a := range r.accesses {
		old := int32(a.Key().ID())
		number := keys.number(r.keys.name(old))
		r.accesses[i] = newAccess(number, a.Writes())
		if r.partitions.labelOf != nil && int(number) == len(labelOf) {
			labelOf = append(labelOf, unassigned)
			if int(old) < len(r.partitions.labelOf) {
				labelOf[number] = r.partitions.labelOf[old]
			}
		}
	}
	r.keys, r.partitions.labelOf = keys, labelOf
}
