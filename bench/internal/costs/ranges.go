package costs

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/contend-db/contend/internal/sim"
)

// A figure is one number of a model, with the range that it must lie in unless it is zero.
type figure struct{ value, least, most float64 }

const (
	longestTime  = 1e6
	largestCache = 1e13
	mostSlowdown = 8
)

// figures lists every number of a model, by its key in a file.
func figures(m *sim.Model) map[string]figure {
	all := map[string]figure{
		"sockets":               {float64(m.Sockets), 1, 1024},
		"dies-per-socket":       {float64(m.DiesPerSocket), 1, 256},
		"cores-per-die":         {float64(m.CoresPerDie), 1, 4096},
		"threads-per-core":      {float64(m.ThreadsPerCore), 1, 8},
		"same-core-transfer":    {m.SameCoreTransfer, 0, longestTime},
		"other-die-transfer":    {m.OtherDieTransfer, 0, longestTime},
		"other-socket-transfer": {m.OtherSocketTransfer, 0, longestTime},
		"core-cache-bytes":      {m.CoreCacheBytes, 1024, largestCache},
		"die-cache-bytes":       {m.DieCacheBytes, 1024, largestCache},
		"bandwidth":             {m.Bandwidth, 0.1, 1e6},
		"sibling-slowdown":      {m.SiblingSlowdown, 1, mostSlowdown},
	}
	for name, price := range prices(m) {
		all[name] = figure{*price, 0, longestTime}
	}
	all["cache-bytes"] = figure{m.CacheBytes, 0, largestCache}
	return all
}

func keys() []string { return slices.Sorted(maps.Keys(figures(new(sim.Model)))) }

func checkRanges(m *sim.Model) error {
	all := figures(m)
	for _, name := range keys() {
		f := all[name]
		if inRange := f.value >= f.least && f.value <= f.most; !inRange && f.value != 0 {
			return fmt.Errorf("%s is %v, and must be from %v to %.0f", name, f.value, f.least, f.most)
		}
	}
	if m.Transaction < 1 {
		return errors.New("transaction must be 1 or more, or no time would pass")
	}
	return nil
}
