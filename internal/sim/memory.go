package sim

import (
	"cmp"
	"math"

	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/topology"
)

// A row is two units of coherence. Its first cache line has the protocol's header, which
// readers may write. The other lines are only written with the image.
type row struct {
	head    line
	rest    copies
	touched float64 // memory.traffic, when it was last fetched
}

// RowBytes is about the host memory that the simulator takes for each row that is used.
const RowBytes = 80

// memory knows where each line is. No price depends on an address, so a run repeats exactly.
type memory struct {
	model *Model
	seats seats
	sets  workerSets
	// sockets is how many have workers. The tables are interleaved over those.
	sockets int

	rows  rowList
	kept  rowList   // the protocol's own memory
	lines lineTable // all other shared memory

	dataBytes float64 // of the loaded tables, which is the same under every protocol
	traffic   float64 // bytes that have come into the workers' caches
	busyTo    float64 // when the memory controllers will have caught up
	links     linkLoad
	curve     missCurve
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
func (m *memory) fetch(r *row, size, id int, now float64) (cost, depth float64) {
	model, seat := m.model, &m.seats[id]
	distance := min(m.dataBytes, far) // the size of all rows, for one that is met first
	inCoreCache := distance
	if r.touched > 0 {
		distance = min(distance, (m.traffic-r.touched)*seat.dieShare)
		inCoreCache = min(inCoreCache, (m.traffic-r.touched)*seat.coreShare)
	}
	inMemory := distance > cmp.Or(model.DieCacheBytes, 32<<20)
	if inMemory {
		m.evict(&r.head.copies)
		m.evict(&r.rest)
	}
	if inCoreCache > cmp.Or(model.CoreCacheBytes, 512<<10) {
		bytes := float64(size + raw.Line) // with its header and its index entry
		m.traffic += bytes
		depth = m.curve.depth(distance, model.CacheBytes)
		cost = model.NearMiss + (model.Miss+model.MissByte*float64(size))*depth
		if inMemory || r.touched == 0 {
			cost += m.waitForBandwidth(bytes, now)
		}
	}
	r.touched = max(m.traffic, 1)
	return cost, depth
}

// A missCurve gives a fetch's depth by its reuse distance. Logarithms are slow, so it keeps the
// one that all fetches share, and the depth of the longest distance, which every new row has.
type missCurve struct{ bend, atFar, longest, deepest float64 }

func (c *missCurve) depth(distance, bend float64) float64 {
	if distance >= far {
		return 1
	}
	if bend = max(bend, 1); bend != c.bend {
		*c = missCurve{bend: bend, atFar: math.Log1p(far / bend)}
	}
	if distance == c.longest {
		return c.deepest
	}
	depth := math.Log1p(distance/bend) / c.atFar
	if distance > c.longest {
		c.longest, c.deepest = distance, depth
	}
	return depth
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
