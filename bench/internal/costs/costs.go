// Package costs reads, writes and measures the cost models of simulated runs.
package costs

import (
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/contend-db/contend/bench/internal/filekind"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/bench/internal/tomlfile"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/spell"
)

//go:embed default.toml
var defaultText []byte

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

// Read returns the built-in model of that name, or else reads that file. An empty name is
// the default model. A price that a file leaves out is the default one.
func Read(name string) (*sim.Model, error) {
	var f file
	if err := toml.Unmarshal(defaultText, &f); err != nil || name == "" {
		return &f.Model, err
	}
	text, err := modelText(name)
	if err != nil {
		return nil, err
	}
	err = tomlfile.Read(text, filekind.Model, format, func(e tomlfile.Entry) error { return set(&f.Model, e) })
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return &f.Model, nil
}

func modelText(name string) ([]byte, error) {
	if slices.Contains(Names(), name) {
		return builtInText(name), nil
	}
	text, err := textfile.TOML(name)
	if errors.Is(err, fs.ErrNotExist) && filepath.Ext(name) == "" {
		return nil, fmt.Errorf("%w, and %w", err, spell.Unknown("built-in model", filepath.Base(name), Names()))
	}
	return text, err
}

// Text returns a model's file.
func Text(m *sim.Model) ([]byte, error) {
	text, err := toml.Marshal(file{Format: format, Measured: machine.This().Hardware(), Model: *m})
	return append([]byte("# A cost model for \"contend run --simulate\". Times are in nanoseconds.\n"), text...), err
}

// Digest tells models apart in results.
func Digest(m *sim.Model) string {
	// A zero Machine is left out, so that such a model keeps its digest of the first release.
	text := strings.Replace(fmt.Sprint(*m), " "+fmt.Sprint(sim.Machine{}), "", 1)
	return fmt.Sprintf("sha256:%.4x", sha256.Sum256([]byte(text)))
}
