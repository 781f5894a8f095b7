package sim

// The heap of ready cores is written out, since container/heap would cost more
// than all the rest of a step.

func (s *Cores) before(a, b int) bool {
	x, y := s.cores[a].clock, s.cores[b].clock
	return x < y || x == y && a < b
}

func (s *Cores) put(place, id int) { s.ready[place], s.cores[id].place = id, place }

func (s *Cores) rise(place int) {
	id := s.ready[place]
	for ; place > 0 && s.before(id, s.ready[(place-1)/2]); place = (place - 1) / 2 {
		s.put(place, s.ready[(place-1)/2])
	}
	s.put(place, id)
}

func (s *Cores) sink(place int) {
	id := s.ready[place]
	for child := 2*place + 1; child < len(s.ready); place, child = child, 2*child+1 {
		if child+1 < len(s.ready) && s.before(s.ready[child+1], s.ready[child]) {
			child++
		}
		if !s.before(s.ready[child], id) {
			break
		}
		s.put(place, s.ready[child])
	}
	s.put(place, id)
}

func (s *Cores) push(id int) {
	s.ready = append(s.ready, id)
	s.rise(len(s.ready) - 1)
}

func (s *Cores) pop() int {
	first, last := s.ready[0], len(s.ready)-1
	if s.ready[0], s.ready = s.ready[last], s.ready[:last]; last > 0 {
		s.sink(0)
	}
	return first
}
