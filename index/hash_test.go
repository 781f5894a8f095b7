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

func TestALargeTableStaysTightUntilARunAddsToIt(t *testing.T) {
	if testing.Short() {
		t.Skip("it loads millions of keys on one thread")
	}
	const keys = 10_000_000
	h := newHash(keys)
	defer h.Close()
	for key := range uint64(keys) {
		h.Add(key, key+1)
	}
	h.DeferGrowth()
	if perKey := h.Mapped() / keys; perKey > 21 || h.GrowthDue() {
		t.Fatalf("after loading, a key takes %d bytes, and growth is due: %v", perKey, h.GrowthDue())
	}
	const added = 100_000
	for key := uint64(keys); key < keys+added; key++ {
		h.Add(key, key+1)
	}
	h.Grow()
	h.Trim()
	if perKey := h.Mapped() / keys; perKey < 2*slotBytes {
		t.Errorf("after adds and a quiet point, a key still takes only %d bytes", perKey)
	}
	for key := range uint64(keys + added) {
		if got := h.Get(key); got != key+1 {
			t.Fatalf("Get(%d) = %d", key, got)
		}
	}
}
