package engine

import (
	"fmt"
	"runtime"
	"strings"

	"github.com/contend-db/contend/internal/raw"
)

type unwind = raw.Unwind

// guard turns a panic in a protocol's or a workload's code into an error.
func guard(f func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = panicError(value)
		}
	}()
	return f()
}

// panicError describes a recovered value, which can be of any type, with the
// calls that led to it. It must be called while the panic is being recovered.
func panicError(value any) error {
	var where strings.Builder
	pcs := make([]uintptr, 12)
	frames := runtime.CallersFrames(pcs[:runtime.Callers(3, pcs)])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if strings.HasPrefix(frame.Function, "runtime.gopanic") {
			where.Reset() // what came before is the recovery
		} else if !strings.HasPrefix(frame.Function, "runtime.") {
			fmt.Fprintf(&where, "\n    at %s (%s:%d)", frame.Function, frame.File, frame.Line)
		}
	}
	return fmt.Errorf("panic: %v%s", value, where.String())
}
