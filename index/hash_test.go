package index

import "testing"

func TestSegmentsHoldTheSlotsInWholePages(t *testing.T) {
	for _, slots := range []int{8, pageSlots - 1, pageSlots, pageSlots + 1, 32 * pageSlots, 32*pageSlots + 1, 12_820_512, 1 << 31} {
		n, size := divideSlots(slots)
		if n > maxSegments || n*size < slots || (n-1)*size >= slots || slots >= pageSlots && size%pageSlots != 0 {
			t.Errorf("%d slots are divided into %d segments of %d", slots, n, size)
		}
	}
}

func (h *hash) slots() (n int) {
	for i := range h.segments {
		n += len(h.segments[i].Load().slots)
	}
	return n
}

func TestAPackedTableGrowsOnlyIfARunAddsToIt(t *testing.T) {
	if testing.Short() {
		t.Skip("it loads millions of keys on one thread")
	}
	const keys, added = manyKeys, 100_000
	h := newHash(keys)
	defer h.Close()
	h.Pack(keys)
	for key := range uint64(keys) {
		h.Add(key, key+1)
	}
	h.DeferGrowth()
	if percent := keys * 100 / h.slots(); percent < 75 || h.GrowthDue() {
		t.Fatalf("after loading it is %d%% full, and growth is due: %v", percent, h.GrowthDue())
	}
	for key := uint64(keys); key < keys+added; key++ {
		h.Add(key, key+1)
	}
	h.Grow()
	h.Trim()
	if percent := keys * 100 / h.slots(); percent > loadedPercent {
		t.Errorf("after adds and a quiet point it is still %d%% full", percent)
	}
	for key := range uint64(keys + added) {
		if got := h.Get(key); got != key+1 {
			t.Fatalf("Get(%d) = %d", key, got)
		}
	}
}
