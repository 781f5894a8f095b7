//go:build numa && linux

package guest

import (
	"fmt"
	"os"
	"testing"

	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/rig"
)

// Pools and btrees take many blocks of these sizes. The kernel deals out whole huge pages, and may
// start all blocks of a size on one node, so blocks of 2 or 6 MiB would not come out even.
func TestBlocksOfOneSizeAreSpreadEvenly(t *testing.T) {
	rig.Must(t, raw.Interleave([]int{0, 1}))
	defer func() { rig.Must(t, raw.Interleave(nil)) }()
	for _, size := range []int{4, 32} {
		var arena raw.Arena
		for range 8 {
			raw.TouchPages(raw.Make[byte](&arena, size<<20))
		}
		blocks := memoryByPolicy(os.Getpid())["interleave:0-1"]
		arena.Close()
		rig.Near(t, fmt.Sprintf("the share on node 1 of blocks of %d MiB", size), blocks[1]/blocks.total(), 0.4, 0.6)
	}
}
