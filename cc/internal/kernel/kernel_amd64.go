//go:build !race

package kernel

import (
	"golang.org/x/sys/cpu"

	"github.com/contend-db/contend/core"
)

var hasTwins = cpu.X86.HasAVX2 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT

// keptLanes has an entry for each set of lanes, as a bit mask. The entry lists those lanes.
var keptLanes = func() (lists [1 << Lanes][Lanes]uint8) { //nolint:unused // the assembly reads it
	for set := range lists {
		list := lists[set][:0]
		for lane := range uint8(Lanes) {
			if set>>lane&1 == 1 {
				list = append(list, lane)
			}
		}
	}
	return lists
}()

// becomesItem has a bit for each state of a cell, and each kind of access: bit 2 x facts + writes.
// It is set where that access makes the key an item. It repeats, since a test of it goes by five bits.
const becomesItem = (1<<(2*(seen|written)) | 1<<(2*(seen|written)+1) | 1<<(2*seen+1) | 1<<(2*(seen|seenTwice)+1)) * 0x10001 //nolint:unused // the assembly reads it

//go:noescape
func hashTwin(txn []core.Access, buckets int, tags *uint32, bucketOf *int32)

//go:noescape
func countTwin(bucketOf []int32, sizes *int32)

//go:noescape
func scatterTwin(tags []uint32, places, next *int32, sorted *uint32)

//go:noescape
func insertTwin(tags []uint32, cells *uint32, mask uint32, found *uint32) int

//go:noescape
func lookUpTwin(places []uint32, cells *uint32)

//go:noescape
func gatherTwin(places []int32, items *uint32, out *int32) int

//go:noescape
func belowTwin(keys []core.Key, below *core.Key)
