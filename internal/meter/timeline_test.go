package meter

import "testing"

func TestTimelinesKeepEveryCommitAsTheyCoarsen(t *testing.T) {
	var short, long Timeline
	short.Advance(3, 5)
	long.Advance(70, 1)
	long.Advance(255, 11)
	short.add(long)
	if short.Shift != 2 || short.Commits[0] != 5 || short.Commits[17] != 1 || short.Commits[63] != 10 {
		t.Errorf("got %+v", short)
	}
}
