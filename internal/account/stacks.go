package account

import (
	"fmt"
	"path"
	"reflect"
	"runtime"
	"slices"
	"strings"
)

// A Stack is where a worker is in the protocol, the procedure and the runtime, innermost first.
// It has no frame of the simulator. Nor has it core's methods of a word or a row, so the time of
// an atomic operation goes to the line that asks for it.
type Stack struct{ Frames []Frame }

// A Frame is one line of a function.
type Frame struct {
	Function, File string
	Line           int
}

// barrier stands for the stack of a worker that has nothing to do.
var barrier = &Stack{[]Frame{{Function: "(at a barrier)"}}}

// stacks turns the running goroutine's return addresses into frames, once for each series of them.
type stacks struct {
	whole map[[64]uintptr]*Stack
	sites map[[siteDepth]uintptr]*site
}

// siteDepth reaches from the ledger through the simulator to the protocol.
const siteDepth = 10

// A site is the innermost line of a protocol on a stack.
type site struct {
	place string // such as "occ/occ.go:97"
	work  *Entry
}

func (s *stacks) current() *Stack {
	var callers [64]uintptr
	n := runtime.Callers(4, callers[:]) // past the ledger's own
	stack := s.whole[callers]
	if stack == nil {
		if stack = (&Stack{ownFrames(slices.Clone(callers[:n]))}); s.whole == nil {
			s.whole = map[[64]uintptr]*Stack{}
		}
		s.whole[callers] = stack
	}
	return stack
}

func (s *stacks) site() *site {
	var callers [siteDepth]uintptr
	n := runtime.Callers(3, callers[:])
	found := s.sites[callers]
	if found == nil {
		if found = (&site{place: placeOf(ownFrames(slices.Clone(callers[:n])))}); s.sites == nil {
			s.sites = map[[siteDepth]uintptr]*site{}
		}
		s.sites[callers] = found
	}
	return found
}

func placeOf(frames []Frame) string {
	if len(frames) == 0 {
		return "an unknown line"
	}
	dir, file := path.Split(frames[0].File)
	folder, _, _ := strings.Cut(path.Base(dir), "@") // a module's version
	return fmt.Sprintf("%s/%s:%d", folder, file, frames[0].Line)
}

func ownFrames(callers []uintptr) (own []Frame) {
	for frames, more := runtime.CallersFrames(callers), len(callers) > 0; more; {
		var f runtime.Frame
		if f, more = frames.Next(); !isSimulators(f) {
			own = append(own, Frame{f.Function, f.File, f.Line})
		}
	}
	return own
}

// module is the start of all Contend's function names.
var module = strings.TrimSuffix(reflect.TypeFor[Stack]().PkgPath(), "internal/account")

// hidden has the starts of the names that a stack leaves out, after module.
var hidden = []string{
	"internal/account.", "internal/sim.", "internal/step.", "internal/platform.", "internal/raw.", "internal/meter.", "internal/instance.", "internal/guard.",
	"internal/table.(*Client).note", "core.Word", "core.Row.", "core.(*Memory).", "core.Exchange",
}

func isSimulators(f runtime.Frame) bool {
	name, ours := strings.CutPrefix(f.Function, module)
	if !ours {
		return strings.HasPrefix(name, "runtime.") || strings.HasPrefix(name, "iter.Pull")
	}
	return slices.ContainsFunc(hidden, func(start string) bool { return strings.HasPrefix(name, start) })
}
