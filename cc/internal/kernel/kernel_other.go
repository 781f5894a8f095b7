//go:build !amd64 || race

package kernel

import "github.com/contend-db/contend/core"

// The race detector does not see what assembly touches, so its builds have none either.
var hasTwins = false

func hashTwin([]core.Access, int, *uint32, *int32)      { panic("unreachable") }
func countTwin([]int32, *int32)                         { panic("unreachable") }
func scatterTwin([]uint32, *int32, *int32, *uint32)     { panic("unreachable") }
func insertTwin([]uint32, *uint32, uint32, *uint32) int { panic("unreachable") }
func lookUpTwin([]uint32, *uint32)                      { panic("unreachable") }
func gatherTwin([]int32, *uint32, *int32) int           { panic("unreachable") }
func belowTwin([]core.Key, *core.Key)                   { panic("unreachable") }
