package tpcc

import "math/rand/v2"

// random adds the specification's distributions to a generator.
type random struct{ *rand.Rand }

func (r random) between(least, most uint64) uint64 { return least + r.Uint64N(most-least+1) }

func (r random) percent(n int) bool { return r.IntN(100) < n }

// nuRand is NURand(A, x, y) of clause 2.1.6, with the run-time constant c.
func (r random) nuRand(a, c, x, y uint64) uint64 {
	return ((r.between(0, a)|r.between(x, y))+c)%(y-x+1) + x
}

// The constants C of NURand. Clause 2.1.6.1 wants the two for last names to differ
// by 65 to 119, but not by 96 or 112.
const (
	cLoadName = 157
	cRunName  = 223
	cCustomer = 259
	cItem     = 7911
)

func (r random) item() uint64 { return r.nuRand(8191, cItem, 1, itemCount) }

// other returns a warehouse other than w, if there is one.
func (r random) other(w, warehouses uint64) uint64 {
	if warehouses == 1 {
		return w
	}
	return (w + r.between(1, warehouses-1)) % warehouses
}

// text fills a column with at least so many letters, and returns them.
func (r random) text(column []byte, least int) []byte {
	return r.chars(column[:r.between(uint64(least), uint64(len(column)))], "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
}

func (r random) digits(column []byte) { r.chars(column, "0123456789") }

func (r random) chars(column []byte, alphabet string) []byte {
	var bits uint64
	for i := range column {
		if i%8 == 0 {
			bits = r.Uint64()
		}
		column[i] = alphabet[bits&0xff*uint64(len(alphabet))>>8]
		bits >>= 8
	}
	return column
}

const original = "ORIGINAL"

// data fills I_DATA or S_DATA.
func (r random) data(column []byte) {
	if text := r.text(column, 26); r.percent(10) {
		copy(text[r.IntN(len(text)-len(original)+1):], original)
	}
}

func (r random) address(a *address) {
	r.text(a.Street1[:], 10)
	r.text(a.Street2[:], 10)
	r.text(a.City[:], 10)
	r.text(a.State[:], 2)
	r.digits(a.Zip[:4])
	copy(a.Zip[4:], "11111")
}

// lastName spells a number below 1000 as clause 4.3.2.3 does.
func lastName(n uint64) string {
	syllables := [...]string{"BAR", "OUGHT", "ABLE", "PRI", "PRES", "ESE", "ANTI", "CALLY", "ATION", "EING"}
	return syllables[n/100] + syllables[n/10%10] + syllables[n%10]
}
