// Package guard calls code that users write, such as a protocol or a workload, and
// turns its panics into errors. A panic then fails one run and not the whole sweep.
package guard

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
)

// Call returns f's error, or one that describes its panic.
func Call(f func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = PanicError(value)
		}
	}()
	return f()
}

// PanicError describes a recovered value, which can be of any type, with the
// calls that led to it. It must be called while the panic is being recovered.
func PanicError(value any) error {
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

// Parallel does parts 0 to n-1 of some preparation, such as loading, on all threads.
// Each thread calls start once, to get the function that does a part. The first error
// or panic stops them all.
func Parallel(ctx context.Context, n int, start func() func(part int) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var next atomic.Int64
	work := func() {
		err := Call(func() error {
			do := start()
			for ctx.Err() == nil {
				part := int(next.Add(1)) - 1
				if part >= n {
					break
				}
				if err := do(part); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			cancel(err)
		}
	}
	var wg sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), n) - 1 {
		wg.Go(work)
	}
	work()
	wg.Wait()
	return context.Cause(ctx)
}
