// Package paper has the experiments of Prasaad, Cheung and Suciu's evaluation of
// Strife (arXiv 1810.01997), as experiment files.
package paper

import (
	"embed"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/sweep"
)

//go:embed experiments
var files embed.FS

// A Part is an experiment's runs on one kind of core.
type Part struct {
	// Name starts with the experiment's number.
	Name   string
	Inputs sweep.Inputs
}

// quickSizes replace the paper's.
var quickSizes = map[string]string{"rows": "1M", "customers": "300", "batch": "5000", "warmup": "15000", "txns": "25000"}

// Parts returns the experiments for a machine with so many cores. A curve is never
// part real and part simulated: if any of its points needs more cores then all are
// simulated, and those that fit run on real cores as well.
func Parts(cores int, quick bool, model sweep.Input) (parts []Part, err error) {
	entries, err := files.ReadDir("experiments")
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		text, err := files.ReadFile(path.Join("experiments", entry.Name()))
		if err != nil {
			return nil, err
		}
		inputs, err := sweep.ParseFile(entry.Name(), text)
		if err != nil {
			return nil, err
		}
		for name, size := range quickSizes {
			if _, has := inputs[name]; has && quick {
				inputs.Set(name, size)
			}
		}
		name, wanted := strings.TrimSuffix(entry.Name(), ".toml"), inputs["workers"].Texts
		fit := slices.DeleteFunc(slices.Clone(wanted), func(text string) bool {
			workers, _ := strconv.Atoi(text)
			return workers > cores
		})
		if len(fit) < len(wanted) {
			virtual := maps.Clone(inputs)
			if virtual.Set("simulate", "true"); model.Texts != nil {
				virtual["model"] = model
			}
			parts = append(parts, Part{name + "-simulated", virtual})
		}
		if inputs.Set("workers", fit...); len(fit) > 0 {
			parts = append(parts, Part{name, inputs})
		}
	}
	return parts, nil
}
