package step

import (
	"slices"
	"testing"
)

// listener keeps the notes that it is told.
type listener struct {
	Scheduler
	notes []Step
}

func (l *listener) Note(note Step) { l.notes = append(l.notes, note) }

func TestAHookPassesNotesOnAndANilOneDropsThem(t *testing.T) {
	var l listener
	for _, hook := range []*Hook{nil, {Scheduler: &l}} {
		hook.Tell(Step{Op: Work, Size: 3})
	}
	if want := []Step{{Op: Work, Size: 3}}; !slices.Equal(l.notes, want) {
		t.Errorf("the scheduler was told %v, want %v", l.notes, want)
	}
}

// Schedulers switch on an Op without asking whether it is a step or a note.
func TestNoNoteHasTheNumberOfAStep(t *testing.T) {
	if Clock != Idle+1 {
		t.Errorf("the first note is %d, and the last step is %d", Clock, Idle)
	}
}
