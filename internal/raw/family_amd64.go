package raw

// KeepsPrefetches says that the CPU has room for all of a burst of a transaction's rows. That is
// measured for AMD's Zen 5, where asking again costs a twentieth. Any other is assumed to drop some.
var KeepsPrefetches = familyOf(signature()) >= zen5

// No other maker's family has so high a number.
const zen5 = 0x1a

// signature returns EAX of CPUID's leaf 1.
func signature() uint32

func familyOf(signature uint32) uint32 {
	family := signature >> 8 & 0xf
	if family == 0xf {
		family += signature >> 20 & 0xff
	}
	return family
}
