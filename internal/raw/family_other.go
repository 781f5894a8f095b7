//go:build !amd64

package raw

// KeepsPrefetches says that the CPU has room for all of a burst of a transaction's rows.
const KeepsPrefetches = false
