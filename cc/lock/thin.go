package lock

// thin is the header word of a lock. Unless it is inflated, its low bits are five
// fields, packed from the bottom, each zero or a holder's id plus one.
type thin uint64

const (
	inflatedBit  = 1 << 63
	exclusiveBit = 1 << 62

	fieldBits = 12 // enough for core.MaxWorkers
	fieldMask = 1<<fieldBits - 1
	fields    = 5
	holders   = 1<<(fields*fieldBits) - 1
)

// grant returns the state with the request granted, if it can be.
func (t thin) grant(field uint64, exclusive bool) (thin, bool) {
	if exclusive {
		return thin(exclusiveBit | field), t == 0 || t == thin(field)
	}
	return t<<fieldBits | thin(field), t>>((fields-1)*fieldBits) == 0
}

// without returns the state once a holder has left.
func (t thin) without(field uint64) thin {
	if t&holders == thin(field) {
		return 0
	}
	for shift := 0; shift < fields*fieldBits; shift += fieldBits {
		if t>>shift&fieldMask == thin(field) {
			return t>>(shift+fieldBits)<<shift | t&(1<<shift-1)
		}
	}
	panic("lock: releasing a lock that is not held")
}

// others appends the ids of the holders other than field.
func (t thin) others(field uint64, ids []int) []int {
	for rest := t & holders; rest != 0; rest >>= fieldBits {
		if holder := uint64(rest & fieldMask); holder != field {
			ids = append(ids, int(holder)-1)
		}
	}
	return ids
}
