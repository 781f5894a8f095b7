package meter

// A Timeline counts commits in equal intervals of a window. When the window outgrows them,
// neighbours are merged, so it needs no length ahead and takes no more memory.
type Timeline struct {
	// Commits has intervals of 1<<Shift nanoseconds.
	Commits [64]int64
	Shift   int
	counted int64
}

// Advance notes that a worker has so many commits in all, at a time of the window.
func (t *Timeline) Advance(at, commits int64) {
	for at>>t.Shift >= int64(len(t.Commits)) {
		t.coarsen()
	}
	t.Commits[max(at, 0)>>t.Shift] += commits - t.counted
	t.counted = commits
}

func (t *Timeline) coarsen() {
	half := len(t.Commits) / 2
	for i := range half {
		t.Commits[i] = t.Commits[2*i] + t.Commits[2*i+1]
	}
	clear(t.Commits[half:])
	t.Shift++
}

func (t *Timeline) add(other Timeline) {
	for t.Shift < other.Shift {
		t.coarsen()
	}
	for other.Shift < t.Shift {
		other.coarsen()
	}
	for i, n := range other.Commits {
		t.Commits[i] += n
	}
}
