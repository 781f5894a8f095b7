package callsite

import (
	"sync"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/keymap"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// A Site is a kind of step at one line, as reached from one line of its caller. The caller counts
// because many protocols take their steps in small helpers. No site is zero.
type Site int32

// A Table numbers sites from 1, in the order in which they are first reached. The numbers
// therefore do not depend on where the linker has put the code. The zero value is ready.
type Table struct {
	callers   keymap.Map // numbers their hashes
	byCallers []Site
	byLines   map[lines]Site
	frames    [][2]Frame // by site, from 1
}

type lines struct {
	op     step.Op
	frames [2]Frame
}

// Here returns the site at which the calling goroutine takes a step.
func (t *Table) Here(op step.Op) Site {
	if t.byLines == nil {
		t.callers.Reset()
		t.byLines = map[lines]Site{}
	}
	callers := raw.CallerHash() >> 8
	i := t.callers.Add(core.Key(callers + uint64(op)))
	if i == len(t.byCallers) {
		t.byCallers = append(t.byCallers, t.number(lines{op, innermost(callers)}))
	}
	return t.byCallers[i]
}

// Lines returns a site's line and its caller's. A line of the runtime is zero, such as that of a
// call of the protocol.
func (t *Table) Lines(site Site) [2]Frame { return t.frames[site-1] }

func (t *Table) number(at lines) Site {
	if t.byLines[at] == 0 {
		t.frames = append(t.frames, at.frames)
		t.byLines[at] = Site(len(t.frames))
	}
	return t.byLines[at]
}

// resolved has the lines of each hash of callers. All tables share it, since finding them is slow.
var resolved = struct {
	sync.Mutex
	frames map[uint64][2]Frame
}{frames: map[uint64][2]Frame{}}

// innermost returns the calling goroutine's two innermost lines of a protocol.
func innermost(callers uint64) [2]Frame {
	resolved.Lock()
	defer resolved.Unlock()
	frames, known := resolved.frames[callers]
	if !known {
		for i, frame := range Stack(0) {
			if i == len(frames) || frame.InRuntime() {
				break
			}
			frames[i] = frame
		}
		resolved.frames[callers] = frames
	}
	return frames
}
