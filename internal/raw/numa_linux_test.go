//go:build !race

package raw

import (
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

func TestLargeBlocksAreInterleavedOnlyWhenAsked(t *testing.T) {
	policyOfNewBlock := func() (policy int32) {
		var arena Arena
		defer arena.Close()
		const ofAddress = 2 // MPOL_F_ADDR
		block := Make[byte](&arena, hugePage)
		if _, _, errno := unix.Syscall6(unix.SYS_GET_MEMPOLICY, uintptr(unsafe.Pointer(&policy)), 0, 0, Addr(&block[0]), ofAddress, 0); errno != 0 {
			t.Fatal(errno)
		}
		return policy
	}
	if err := Interleave([]int{0}); err != nil {
		t.Skip(err) // as in a container that forbids the call
	}
	if policy := policyOfNewBlock(); policy != interleavePolicy {
		t.Errorf("got policy %d", policy)
	}
	for _, node := range []int{999, 1024} {
		if err := Interleave([]int{node}); err == nil || policyOfNewBlock() != defaultPolicy {
			t.Errorf("node %d, which does not exist, gave %v and policy %d", node, err, policyOfNewBlock())
		}
	}
}
