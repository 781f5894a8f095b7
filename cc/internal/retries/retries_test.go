package retries

import "testing"

func TestEachTransactionGetsItsOwnNoteOnce(t *testing.T) {
	var notes Notes[[]uint64]
	for range 2 { // the second time in reused memory
		for _, timestamp := range []uint64{1, 2, 3} {
			note := notes.Put(timestamp)
			*note = append((*note)[:0], timestamp)
		}
		for _, timestamp := range []uint64{2, 1, 3} {
			if got := notes.Take(timestamp); got == nil || (*got)[0] != timestamp || notes.Take(timestamp) != nil {
				t.Errorf("transaction %d got %v, or got it twice", timestamp, got)
			}
		}
	}
}

func TestOnlyTheOldestNoteIsForgotten(t *testing.T) {
	var notes Notes[bool]
	for timestamp := range uint64(limit + 1) {
		notes.Put(timestamp)
	}
	if notes.Take(0) != nil || notes.Take(1) == nil || notes.Take(limit) == nil {
		t.Error("want all but the first")
	}
}
