package history

// A list grows a chunk at a time, so that a long one is never copied.
type list[T any] struct {
	chunks [][]T
	n      int // lowering it drops the end
}

const chunkSize = 1 << 14

func (l *list[T]) at(i int) *T { return &l.chunks[i/chunkSize][i%chunkSize] }

func (l *list[T]) add(value T) {
	c, i := l.n/chunkSize, l.n%chunkSize
	if c == len(l.chunks) {
		// The first chunk grows as needed: most histories under test are tiny.
		l.chunks = append(l.chunks, make([]T, 0, min(c, 1)*chunkSize))
	}
	l.chunks[c] = append(l.chunks[c][:i], value)
	l.n++
}
