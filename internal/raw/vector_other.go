//go:build !amd64 || race

package raw

const hasVectors = false

func copyVectors(_, _ *byte, _ int)   { panic("no vector code") }
func sumVectors(*uint64, int) uint64  { panic("no vector code") }
func addVectors(*uint64, int, uint64) { panic("no vector code") }
