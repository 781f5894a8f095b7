package sim

import (
	"cmp"
	"math"

	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
	"github.com/contend-db/contend/internal/topology"
)

// A row is two units of coherence. Its first cache line has the protocol's header, which
// readers may write. The other lines are only written with the image.
type row struct {
	head, rest line
	restLines  int
	touched    float64 // memory.traffic, when it was last fetched
}

// RowBytes is about the host memory that the simulator takes for each row that is used.
const RowBytes = 176

// memory knows where each line is. Rows go by the address of their image, and no price
// depends on an address, so a run repeats exactly.
type memory struct {
	model *Model
	seats seats
	// sockets is how many have workers. The tables are interleaved over those.
	sockets int

	rows        table[row]
	lines       table[line]        // all other shared memory
	recent      [1 << 12]foundWord // in front of both, since a word is used several times in a row
	headerWords int

	dataBytes float64 // of the loaded tables, which is the same under every protocol
	traffic   float64 // bytes that have come into the workers' caches
	busyTo    float64 // when the memory controllers will have caught up
	links     linkLoad
}

type foundWord struct {
	address uintptr
	line    *line
}

// word returns the line of a row's header word, or of any other word.
func (m *memory) word(address uintptr) *line {
	f := m.recentSlot(address)
	if f.address != address {
		*f = foundWord{address, m.findWord(address)}
	}
	return f.line
}

func (m *memory) recentSlot(address uintptr) *foundWord {
	return &m.recent[uint64(address)*0x9e3779b97f4a7c15>>52]
}

func (m *memory) findWord(address uintptr) *line {
	for i := range uintptr(m.headerWords) {
		if r := m.rows.get(address + 8*(i+1)); r != nil {
			return &r.head
		}
	}
	return m.lines.add(address &^ (raw.Line - 1))
}

// far is the reuse distance at which a fetch costs the most, in bytes.
const far = 1 << 30

// fetch returns what it costs to bring a row from memory into a worker's cache. depth goes
// from 0 for a row that is there already to 1 for one that is far.
//
// The caches are modelled by reuse distance: the bytes of other rows that have come in since
// the row was last used. A core's cache sees its own worker's share of those, and a die's sees
// the share of its workers. Past the core's cache the price rises gradually, since the die's
// cache, the TLB and the page tables give out one after another.
func (m *memory) fetch(r *row, event *step.Step, id int, now float64) (cost, depth float64) {
	model, seat, workers := m.model, &m.seats[id], float64(len(m.seats))
	onCore := float64(1 + seat.peers[topology.SameCore])
	onDie := onCore + float64(seat.peers[topology.SameDie])
	distance := min(m.dataBytes, far) // the size of all rows, for one that is met first
	inCoreCache := distance
	if r.touched > 0 {
		distance = min(distance, (m.traffic-r.touched)*onDie/workers)
		inCoreCache = min(inCoreCache, (m.traffic-r.touched)*onCore/workers)
	}
	inMemory := distance > cmp.Or(model.DieCacheBytes, 32<<20)
	if inMemory {
		r.head.evict()
		r.rest.evict()
	}
	if inCoreCache > cmp.Or(model.CoreCacheBytes, 512<<10) {
		bytes := float64(event.Size + raw.Line) // with its header and its index entry
		m.traffic += bytes
		depth = 1
		if bend := max(model.CacheBytes, 1); distance < far {
			depth = math.Log1p(distance/bend) / math.Log1p(far/bend)
		}
		cost = model.NearMiss + (model.Miss+model.MissByte*float64(event.Size))*depth
		if inMemory || r.touched == 0 {
			cost += m.waitForBandwidth(bytes, now)
		}
	}
	r.touched = max(m.traffic, 1)
	return cost, depth
}

// stall is the wait for a fetch of that depth. Most of the memory is on another socket, if
// the workers are on several.
func (m *memory) stall(depth float64) float64 {
	remote := 1 - 1/float64(m.sockets)
	return depth * (m.model.Stall + remote*(m.model.transfer(topology.OtherSocket)-m.model.transfer(topology.OtherDie)))
}

// waitForBandwidth returns how long bytes wait for the memory controllers. Workers' clocks
// differ by up to maxLead, so a shorter backlog is no sign of one.
func (m *memory) waitForBandwidth(bytes, now float64) float64 {
	if m.model.Bandwidth == 0 {
		return 0
	}
	m.busyTo = max(m.busyTo, now-maxLead) + bytes/(m.model.Bandwidth*float64(m.sockets))
	return max(m.busyTo-now-maxLead, 0)
}

// exchange returns the time to read bytes that all other workers have written.
func (m *memory) exchange(bytes, id int) float64 {
	var transfers float64
	for d, peers := range m.seats[id].peers {
		transfers += float64(peers) * m.model.transfer(topology.Distance(d))
	}
	return float64(bytes) / raw.Line * overlapped * transfers / float64(len(m.seats))
}
