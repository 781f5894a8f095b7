package costs

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/tomlfile"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/spell"
)

// A figure is one number of a model, with the range that it must lie in unless it is zero.
// It has a count or an amount.
type figure struct {
	count       *int
	amount      *float64
	least, most float64
}

const (
	longestTime  = 1e6
	largestCache = 1e13
	mostSlowdown = 8
)

// figures lists every number of a model, by its key in a file.
func figures(m *sim.Model) map[string]figure {
	all := map[string]figure{
		"sockets":                {count: &m.Sockets, least: 1, most: 1024},
		"dies-per-socket":        {count: &m.DiesPerSocket, least: 1, most: 256},
		"cores-per-die":          {count: &m.CoresPerDie, least: 1, most: 4096},
		"threads-per-core":       {count: &m.ThreadsPerCore, least: 1, most: 8},
		"same-core-transfer":     {amount: &m.SameCoreTransfer, most: longestTime},
		"other-die-transfer":     {amount: &m.OtherDieTransfer, most: longestTime},
		"other-socket-transfer":  {amount: &m.OtherSocketTransfer, most: longestTime},
		"loaded-socket-transfer": {amount: &m.LoadedSocketTransfer, most: longestTime},
		"half-load":              {amount: &m.HalfLoad, most: 1e6},
		"core-cache-bytes":       {amount: &m.CoreCacheBytes, least: 1024, most: largestCache},
		"die-cache-bytes":        {amount: &m.DieCacheBytes, least: 1024, most: largestCache},
		"bandwidth":              {amount: &m.Bandwidth, least: 0.1, most: 1e6},
		"sibling-slowdown":       {amount: &m.SiblingSlowdown, least: 1, most: mostSlowdown},
	}
	for name, price := range prices(m) {
		all[name] = figure{amount: price, most: longestTime}
	}
	all["cache-bytes"] = figure{amount: &m.CacheBytes, most: largestCache}
	return all
}

// descriptions are the keys of a file that say what it is, and set nothing.
var descriptions = []string{"measured-on", "summary", "source"}

// set checks an entry of a model's file, and puts it into the model.
func set(m *sim.Model, e tomlfile.Entry) error {
	all := figures(m)
	key, _, inTable := strings.Cut(strings.ToLower(e.Key), ".")
	if inTable {
		e.Key, e.Value = key, tomlfile.EmptyTable{}
	}
	if f, known := all[key]; known {
		return f.set(e)
	}
	if !slices.Contains(descriptions, key) {
		if _, isTable := e.Value.(tomlfile.EmptyTable); isTable {
			return fmt.Errorf("a model has no tables; take out the heading [%.60s]", key)
		}
		return spell.Unknown("key", e.Key, slices.Sorted(maps.Keys(all)))
	}
	if _, isText := e.Value.(string); !isText {
		return e.WrongType("a text in quotes")
	}
	return nil
}

func (f figure) set(e tomlfile.Entry) error {
	value, isNumber := e.Value.(float64)
	if whole, isWhole := e.Value.(int64); isWhole {
		value, isNumber = float64(whole), true
	}
	switch inRange := value >= f.least && value <= f.most; {
	case !isNumber:
		return e.WrongType("a number")
	case strings.EqualFold(e.Key, "transaction") && value < 1:
		return fmt.Errorf("%s must be 1 or more, or no time would pass", e.Key)
	case !inRange && value != 0:
		return fmt.Errorf("%s is %v, and must be from %v to %.0f", e.Key, value, f.least, f.most)
	case f.amount != nil:
		*f.amount = value
	case value != math.Trunc(value):
		return e.WrongType("a whole number")
	default:
		*f.count = int(value)
	}
	return nil
}
