package raw

import "runtime"

// Spin is one turn of a wait for a few instructions of another thread. Only a wait far
// longer than that yields, since the other goroutine then probably has no thread.
func Spin(turn int) {
	if turn%1024 == 1023 {
		runtime.Gosched()
	} else {
		Relax()
	}
}
