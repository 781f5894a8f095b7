package steer

import (
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/callsite"
	"github.com/contend-db/contend/internal/keymap"
	"github.com/contend-db/contend/internal/seed"
)

// What an episode has done is its set of features. A move's feature is its site, together with
// the site of the other worker's conflicting step that came last before it. So it says both which
// branch was taken, and who saw whose write.

// Knowledge is what all searches of one check have seen. The zero value is ready.
type Knowledge struct {
	Sites callsite.Table

	numbers keymap.Map
	// By feature: the searches that have reached it, and the schedules that were aimed at it.
	searches, aims []int32

	// These are for one episode.
	objects  keymap.Map
	last     []lastSteps // by object
	features []int32     // by move
}

// lastSteps has the last move that touched an object, and the last that wrote it.
type lastSteps struct{ touch, write *Move }

// featuresOf numbers the features of an episode's moves. The list is valid until the next call.
func (k *Knowledge) featuresOf(moves []Move) []int32 {
	if k.searches == nil {
		k.numbers.Reset()
	}
	k.objects.Reset()
	k.last, k.features = k.last[:0], k.features[:0]
	for i := range moves {
		m := &moves[i]
		feature := core.Key(m.Site) << 32
		if before := k.conflictBefore(m); before != nil {
			feature |= core.Key(before.Site)
		}
		number := k.numbers.Add(feature)
		if number == len(k.searches) {
			k.searches, k.aims = append(k.searches, 0), append(k.aims, 0)
		}
		k.features = append(k.features, int32(number))
	}
	return k.features
}

// conflictBefore returns the last conflicting move before one, if that was another worker's.
func (k *Knowledge) conflictBefore(m *Move) *Move {
	if m.Object == 0 {
		return nil
	}
	object := k.objects.Add(core.Key(m.Object))
	if object == len(k.last) {
		k.last = append(k.last, lastSteps{})
	}
	last := &k.last[object]
	before := last.write
	if m.writes() {
		before, last.write = last.touch, m
	}
	if last.touch = m; before == nil || before.Worker == m.Worker {
		return nil
	}
	return before
}

// reach is the features that one search has seen.
type reach struct {
	// lastIn has, by feature, the last episode that had it, from 1, and the workers that had it there.
	lastIn []sighting
	all    []int32
}

type sighting struct {
	episode int
	workers uint64
}

// add notes an episode. It returns a hash of which workers had which features.
func (r *reach) add(k *Knowledge, episode int, moves []Move, features []int32) (set uint64) {
	r.lastIn = append(r.lastIn, make([]sighting, len(k.searches)-len(r.lastIn))...)
	for i, feature := range features {
		s := &r.lastIn[feature]
		if s.episode == 0 {
			r.all = append(r.all, feature)
			k.searches[feature]++
		}
		if s.episode != episode {
			*s = sighting{episode: episode}
		}
		if worker := moves[i].Worker; s.workers>>(worker%61)&1 == 0 {
			s.workers |= 1 << (worker % 61) // a prime, since workers are often a power of two apart
			set += seed.Mix(uint64(feature)<<32 | uint64(worker))
		}
	}
	return set
}
