package kit

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"

	"github.com/contend-db/contend/internal/platform"
	"github.com/contend-db/contend/internal/sim"
)

// A Failure is a check that the protocol has failed.
type Failure struct {
	Check string
	// Repeats is false for a check on real threads.
	Repeats bool

	variant variant
	cause   error
	trial   *trial // nil if there is no schedule to show
	result  result
	story   string
}

func (f *Failure) Error() string {
	with := ""
	if len(f.variant.setting) > 0 {
		with = " with " + spell(f.variant.setting)
	}
	return fmt.Sprintf("%s%s fails check %s: %v%s", f.variant.Protocol.Name, with, f.Check, f.cause, f.story)
}

func (f *Failure) Unwrap() error { return f.cause }

// explain shrinks the failure, and runs it once more for its story.
func (f *Failure) explain() {
	if f.trial == nil {
		return
	}
	again := schedule{told: true}
	switch {
	case f.result.neverStepped():
		again.stopAt = f.result.explorer.Steps
		defer func(stacks string) { f.story += stacks }(stuckGoroutines())
	case f.result.err != nil:
		f.shrink()
	}
	again.policy = sim.Replay(f.result.explorer.Switches)
	f.story = "\n" + narrate(*f.trial, f.variant.runUnder(*f.trial, again))
}

// neverStepped reports whether a worker hung between two steps. Only the watchdog ends such a
// run, which takes too long to repeat.
func (r *result) neverStepped() bool {
	return errors.Is(r.err, platform.ErrHang) && !r.explorer.GaveUp()
}

// toldGoroutines has the numbers of those whose stacks have been given. Go cannot stop one, so
// it is still there when another protocol fails.
var toldGoroutines sync.Map

// stuckGoroutines gives the stacks of the workers that are not waiting for their turns. Checks that
// run side by side are often stuck at one line, so it gives each stack once.
func stuckGoroutines() (stacks string) {
	const mostLines = 12
	dump := make([]byte, 4<<20)
	for stack := range strings.SplitSeq(string(dump[:runtime.Stack(dump, true)]), "\n\n") {
		if strings.Contains(stack, "sim.(*crew).run.func") && !strings.Contains(stack, "sim.(*place).swap") {
			lines := strings.Split(stack, "\n")
			number, _, _ := strings.Cut(lines[0], "[")
			if _, told := toldGoroutines.LoadOrStore(number, true); !told && !strings.Contains(stacks, lines[2]) {
				stacks += "\nThis worker takes no more steps:\n  " + strings.Join(lines[1:min(len(lines), 1+mostLines)], "\n  ") + "\n"
			}
		}
	}
	return stacks
}
