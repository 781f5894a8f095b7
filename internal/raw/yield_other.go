//go:build !linux

package raw

import "runtime"

// Yield lets other goroutines have the thread.
func Yield() { runtime.Gosched() }
