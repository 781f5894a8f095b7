package sim

import (
	"testing"

	"github.com/contend-db/contend/internal/topology"
)

func TestATransferBetweenSocketsSlowsDownUnderLoadAndRecovers(t *testing.T) {
	model := RoundModel()
	model.Machine, model.Links = Machine{Sockets: 2, CoresPerDie: 16, OtherSocketTransfer: 200}, Links{LoadedSocketTransfer: 600, HalfLoad: 1}
	// pass has pairs of workers hand a line each back and forth, and returns the time of the last move.
	pass := func(m *memory, pairs, apart int, from float64) (took float64) {
		lines := make([]line, pairs)
		for turn, now := 0, from; now < from+10*loadLasts; turn, now = turn+1, now+max(took, 1) {
			for i := range lines {
				took = m.use(&lines[i], i+turn%2*apart, true, now)
			}
		}
		return took
	}
	s := NewCores(model)
	s.Place(32, topology.Topology.CoresFirst)
	near := pass(&s.memory, 8, 8, 0)
	light, heavy := pass(&s.memory, 1, 16, 1e6), pass(&s.memory, 16, 16, 2e6)
	if near != 100 || light < 200 || light > 350 || heavy < 520 || heavy > 600 {
		t.Errorf("a move takes %v ns within a socket, and between two %v under a light load and %v under a heavy one", near, light, heavy)
	}
	if later := s.transferAt(topology.OtherSocket, 1e9); later > 201 {
		t.Errorf("long after the load has ended, a move takes %v ns", later)
	}
	model.Links = Links{}
	if idle := pass(&s.memory, 16, 16, 2e9); idle != 200 {
		t.Errorf("with no figures for the links, a move takes %v ns", idle)
	}
}
