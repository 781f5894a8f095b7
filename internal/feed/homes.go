package feed

import (
	"slices"

	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/table"
)

// homes sorts a stream's pool into lanes by each transaction's home partition, or as it is dealt.
type homes struct {
	stream *Stream
	filled int       // the filling of the pool that has been sorted
	places [][]int32 // by lane: its transactions' places in the pool, ascending

	first  int   // the place of the round's first transaction
	starts []int // by lane: how many of its places lie before first
}

// Deal gives each transaction to the worker that a function names for its position, wherever no
// plan says otherwise. It is for the kit. Call it before any run.
func (s *Stream) Deal(workerOf func(position int64) int) { s.workerOf = workerOf }

// Dealt reports whether Deal has been called.
func (s *Stream) Dealt() bool { return s.workerOf != nil }

// home is the first partition that the procedure names for a request, or else that of the
// first declared row that has one. scratch is memory to reuse.
func (s *Stream) home(req *workload.Request, scratch []int) int {
	if list := s.schema.Procedures[req.Procedure].Partitions; list != nil {
		if partitions := list(req, scratch[:0]); len(partitions) > 0 && partitions[0] >= 0 {
			return partitions[0]
		}
	}
	for _, a := range req.Accesses {
		if partition := table.Partition(&s.schema, a.Key()); partition >= 0 {
			return partition
		}
	}
	return 0
}

func (h *homes) sort() {
	s := h.stream
	if h.filled == s.fillings {
		return
	}
	h.filled, h.places = s.fillings, make([][]int32, len(h.starts))
	scratch := make([]int, 0, 64)
	for place := range s.pool {
		var lane int
		if s.Dealt() {
			lane = s.workerOf(s.base + int64(place))
		} else {
			lane = s.home(&s.pool[place], scratch) % len(h.places)
		}
		h.places[lane] = append(h.places[lane], int32(place))
	}
}

func (h *homes) begin(position int64) {
	h.first = h.stream.place(position)
	for lane, places := range h.places {
		h.starts[lane], _ = slices.BinarySearch(places, int32(h.first))
	}
}

// countBelow counts a lane's offsets below n. A round may go round the pool many times.
func (h *homes) countBelow(lane int, n int64) int64 {
	size, places := int64(len(h.stream.pool)), h.places[lane]
	end := int64(h.first) + n
	inLastLap, _ := slices.BinarySearch(places, int32(end%size))
	return end/size*int64(len(places)) + int64(inLastLap-h.starts[lane])
}

// offset returns the i-th offset of a lane.
func (h *homes) offset(lane int, i int64) int64 {
	places := h.places[lane]
	i += int64(h.starts[lane])
	laps, within := i/int64(len(places)), i%int64(len(places))
	return laps*int64(len(h.stream.pool)) + int64(places[within]) - int64(h.first)
}
