package topology

import (
	"errors"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

func TestCPUsPastTheFirst1024AreFoundAndCanBeChosen(t *testing.T) {
	want := []int{3, 1024, 2815}
	set, err := affinity(func(_ int, set unix.CPUSetDynamic) error {
		if len(set) < len(unix.NewCPUSet(2816)) {
			return unix.EINVAL
		}
		for _, id := range want {
			set.Set(id)
		}
		return nil
	})
	if got := members(set); err != nil || !slices.Equal(got, want) {
		t.Errorf("got CPUs %v (%v), want %v", got, err, want)
	}
	for _, id := range want {
		if got := members(only(id)); !slices.Equal(got, []int{id}) {
			t.Errorf("the set of CPU %d has %v", id, got)
		}
	}
	if _, err := affinity(func(int, unix.CPUSetDynamic) error { return unix.EINVAL }); !errors.Is(err, unix.EINVAL) {
		t.Errorf("a kernel that refuses every set gives %v", err)
	}
}
