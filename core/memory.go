package core

// A Memory stands for a piece of plain memory that a protocol keeps for itself, such as an old
// version of a row. Put one beside that piece, and report each use of it. Simulated cores then
// charge for its cache misses and its moves between cores, as they do for a row. Real ones ignore
// it. The zero value is ready.
type Memory struct{ number uint32 }

// Read reports that a worker reads so many bytes of the memory.
func (m *Memory) Read(w Worker, bytes int) { m.use(w, bytes, false) }

// Write reports that a worker writes so many bytes of the memory.
func (m *Memory) Write(w Worker, bytes int) { m.use(w, bytes, true) }

type memoryUser interface {
	UseMemory(number *uint32, bytes int, writes bool)
}

func (m *Memory) use(w Worker, bytes int, writes bool) {
	if w, ok := w.(memoryUser); ok {
		w.UseMemory(&m.number, bytes, writes)
	}
}
