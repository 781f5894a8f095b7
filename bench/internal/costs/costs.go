// Package costs reads, writes and measures the cost models of simulated runs.
package costs

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/contend-db/contend/bench/internal/filekind"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/bench/internal/tomlfile"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/spell"
)

const format = 1

type file struct {
	Format   int    `toml:"format"`
	Measured string `toml:"measured-on"`
	Summary  string `toml:"summary,omitempty"`
	Source   string `toml:"source,omitempty"`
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

// Read returns the built-in model of that name, or else reads that file. An empty name is Default.
func Read(name string) (*sim.Model, error) {
	if name = cmp.Or(name, Default); IsBuiltIn(name) {
		return builtIn(name), nil
	}
	text, err := textfile.TOML(name)
	if errors.Is(err, fs.ErrNotExist) && filepath.Ext(name) == "" {
		return nil, fmt.Errorf("%w, and %w", err, spell.Unknown("built-in model", filepath.Base(name), Names()))
	}
	if err != nil {
		return nil, err
	}
	model := builtIn(Flat)
	if err := tomlfile.Read(text, filekind.Model, format, func(e tomlfile.Entry) error { return set(model, e) }); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return model, nil
}

// Title is what results call the model that Read gives for a name.
func Title(name string) string {
	if name = cmp.Or(name, Default); !IsBuiltIn(name) && IsBuiltIn(filepath.Base(name)) {
		return "./" + filepath.Base(name)
	}
	return filepath.Base(name)
}

// Text returns the file of a model that was measured here.
func Text(m *sim.Model) ([]byte, error) { return TextOn(m, machine.This().Hardware()) }

// TextOn is Text for a model from elsewhere.
func TextOn(m *sim.Model, measured string) ([]byte, error) {
	text, err := toml.Marshal(file{Format: format, Measured: measured, Model: *m})
	return append([]byte("# A cost model for \"contend run --simulate\". Times are in nanoseconds.\n"), text...), err
}

// Digest tells models apart in results.
func Digest(m *sim.Model) string {
	// A part that is all zeros is left out, so that a model from before that part keeps its digest.
	text := strings.NewReplacer(" "+fmt.Sprint(sim.Machine{}), "", " "+fmt.Sprint(sim.Links{}), "").Replace(fmt.Sprint(*m))
	return fmt.Sprintf("sha256:%.4x", sha256.Sum256([]byte(text)))
}
