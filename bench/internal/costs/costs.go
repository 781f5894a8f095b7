// Package costs reads, writes and measures the cost models of simulated runs.
package costs

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pelletier/go-toml/v2"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/spell"
)

//go:embed default.toml
var builtIn []byte

const format = 1

type file struct {
	Format   int    `toml:"format"`
	Measured string `toml:"measured-on"`
	sim.Model
}

// prices names the model's fields as its file does.
func prices(m *sim.Model) map[string]*float64 {
	return map[string]*float64{
		"transaction": &m.Transaction, "access": &m.Access, "ordered-lookup": &m.OrderedLookup, "insert": &m.Insert,
		"work-byte": &m.WorkByte, "copy": &m.Copy, "copy-byte": &m.CopyByte, "atomic": &m.Atomic, "pause": &m.Pause,
		"plan-item": &m.PlanItem, "cache-bytes": &m.CacheBytes, "near-miss": &m.NearMiss, "miss": &m.Miss, "miss-byte": &m.MissByte,
		"stall": &m.Stall, "transfer": &m.Transfer, "prefetched-transfer": &m.PrefetchedTransfer,
	}
}

// Read reads a model file, or the built-in model if path is empty. A price that a
// file leaves out is the built-in one.
func Read(path string) (*sim.Model, error) {
	var f file
	if err := toml.Unmarshal(builtIn, &f); err != nil || path == "" {
		return &f.Model, err
	}
	text, err := textfile.TOML(path)
	if err != nil {
		return nil, err
	}
	known := prices(&f.Model)
	err = toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&f)
	if f.Format > format {
		return nil, fmt.Errorf("%s has format %d, and this release reads format %d", path, f.Format, format)
	}
	if at, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := at.Position()
		if _, unknown := errors.AsType[*toml.StrictMissingError](err); unknown {
			err = spell.Unknown("key", at.Key()[0], slices.Sorted(maps.Keys(known)))
		}
		err = textfile.Errorf(line, "%w", err)
	}
	for name, price := range known {
		if most := map[bool]float64{true: 1e13, false: 1e6}[price == &f.CacheBytes]; err == nil && !(*price >= 0 && *price <= most) {
			err = fmt.Errorf("%s is %v, and must be from 0 to %.0f", name, *price, most)
		}
	}
	if err == nil && f.Transaction < 1 {
		err = errors.New("transaction must be 1 or more, or no time would pass")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &f.Model, nil
}

// Text returns a model's file.
func Text(m *sim.Model) ([]byte, error) {
	text, err := toml.Marshal(file{format, machine.This().Hardware(), *m})
	return append([]byte("# A cost model for \"contend run --simulate\". Times are in nanoseconds.\n"), text...), err
}

// Digest tells models apart in results.
func Digest(m *sim.Model) string {
	return fmt.Sprintf("sha256:%.4x", sha256.Sum256(fmt.Append(nil, *m)))
}
