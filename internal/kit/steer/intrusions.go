package steer

import (
	"slices"

	"github.com/contend-db/contend/internal/step"
)

// Intrusions is the Strategy that tries a family of schedules of workers 0 to 2, one by one. One
// worker is the victim. Just before two of its calls another breaks in, and runs until it has
// finished or waits for long. The zero value is ready.
type Intrusions struct {
	order         int
	first, second int // the victim's calls before each intrusion

	// These are for one episode.
	seated, calls, begun, waits int
	free                        bool // the victim has had to wait, and from there on all take turns
}

// orders has the victim first.
var orders = [][3]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}}

// Choose implements Strategy.
func (in *Intrusions) Choose(_ *Trace, arrived *Move, runnable []int) int {
	// The workers first come up to their Begins in order, which makes the first the oldest.
	if arrived != nil && in.seated < len(runnable) && arrived.Next == step.Begin {
		in.seated++
	}
	if in.seated < len(runnable) && in.calls == 0 {
		return runnable[in.seated]
	}
	in.seated = len(orders[0])
	order, worker := orders[in.order], runnable[0]
	if arrived != nil {
		worker = int(arrived.Worker)
	}
	waits, goesOn := arrived != nil && arrived.Waits(), slices.Contains(runnable, worker)
	if waits {
		in.waits++
	}
	if in.begun > 0 && worker == order[in.begun] && goesOn && in.waits < 2*longWait && !in.free {
		return worker
	}
	if worker == order[0] && arrived != nil && arrived.beforeCall() {
		in.calls++
	}
	if in.begun < 2 && in.calls == 1+[]int{in.first, in.second}[in.begun] && slices.Contains(runnable, order[in.begun+1]) {
		in.begun, in.waits = in.begun+1, 0
		return order[in.begun]
	}
	if in.free = in.free || worker == order[0] && waits || !slices.Contains(runnable, order[0]); !in.free {
		return order[0]
	}
	if goesOn && !waits {
		return worker
	}
	next, _ := slices.BinarySearch(runnable, worker+1)
	return runnable[next%len(runnable)]
}

// EndEpisode implements Strategy. It moves the second intrusion on, then the first, and then the roles.
func (in *Intrusions) EndEpisode([]Move) {
	switch in.begun {
	case 2:
		*in = Intrusions{order: in.order, first: in.first, second: in.second + 1}
	case 1:
		*in = Intrusions{order: in.order, first: in.first + 1, second: in.first + 1}
	default:
		*in = Intrusions{order: (in.order + 1) % len(orders)}
	}
}

// Promise implements Strategy.
func (*Intrusions) Promise() float64 { return 0 }
