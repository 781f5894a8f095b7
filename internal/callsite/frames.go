// Package callsite says where in a protocol's source a worker is, when it calls a scheduler.
package callsite

import (
	"fmt"
	"path"
	"reflect"
	"runtime"
	"slices"
	"strings"
)

// A Frame is one line of a function.
type Frame struct {
	Function, File string
	Line           int
}

// Place names the line, as in "occ/occ.go:97".
func (f Frame) Place() string {
	dir, file := path.Split(f.File)
	folder, _, _ := strings.Cut(path.Base(dir), "@") // a module's version
	return fmt.Sprintf("%s/%s:%d", folder, file, f.Line)
}

// Place names the innermost line of a stack.
func Place(frames []Frame) string {
	if len(frames) == 0 {
		return "an unknown line"
	}
	return frames[0].Place()
}

// Frames turns return addresses into lines of the protocol, the procedure and the runtime,
// innermost first. It leaves out the scheduler's. It also leaves out core's methods of a word or
// a row, so an atomic operation is at the line that asks for it.
func Frames(callers []uintptr) (own []Frame) {
	for frames, more := runtime.CallersFrames(callers), len(callers) > 0; more; {
		var f runtime.Frame
		if f, more = frames.Next(); !isSchedulers(f) {
			own = append(own, Frame{f.Function, f.File, f.Line})
		}
	}
	return own
}

// Stack returns the Frames of the calling goroutine, without the innermost so many.
func Stack(skip int) []Frame {
	callers := make([]uintptr, 48)
	return Frames(callers[:runtime.Callers(2+skip, callers)])
}

// module is the start of all Contend's function names.
var module = strings.TrimSuffix(reflect.TypeFor[Frame]().PkgPath(), "internal/callsite")

// InRuntime reports whether a line is of Contend's runtime, and so is not a protocol's.
func (f Frame) InRuntime() bool {
	return strings.HasPrefix(f.Function, module+"internal/") && !strings.HasSuffix(f.File, "_test.go")
}

// InBuiltInProtocol reports whether a line is of one of Contend's own protocols.
func (f Frame) InBuiltInProtocol() bool {
	return strings.HasPrefix(f.Function, module+"cc/") && !strings.HasSuffix(f.File, "_test.go")
}

// Of returns the first line of a function.
func Of[A, B any](function func(A) (B, error)) Frame {
	f := runtime.FuncForPC(reflect.ValueOf(function).Pointer())
	file, line := f.FileLine(f.Entry())
	return Frame{f.Name(), file, line}
}

// hidden has the starts of the names that a stack leaves out, after module.
var hidden = []string{
	"internal/account.", "internal/callsite.", "internal/sim.", "internal/step.", "internal/platform.", "internal/raw.", "internal/meter.",
	"internal/instance.", "internal/guard.", "internal/table.(*Client).note", "internal/engine.(*worker).Rand", "internal/kit/story.",
	"core.Word", "core.Row.", "core.(*Memory).", "core.Exchange",
}

func isSchedulers(f runtime.Frame) bool {
	name, ours := strings.CutPrefix(f.Function, module)
	if !ours {
		return strings.HasPrefix(name, "runtime.") || strings.HasPrefix(name, "iter.Pull")
	}
	return slices.ContainsFunc(hidden, func(start string) bool { return strings.HasPrefix(name, start) })
}
