// Package paper has the experiments of Prasaad, Cheung and Suciu's evaluation of
// Strife (arXiv 1810.01997), as experiment files. It also has one for the headline of each
// later protocol's paper.
package paper

import (
	"embed"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/sweep"
)

//go:embed experiments named
var files embed.FS

// A Part is an experiment's runs on one kind of core.
type Part struct {
	// Name starts with the experiment's number.
	Name   string
	Inputs sweep.Inputs
}

// quickSizes replace the paper's.
var quickSizes = map[string]string{"rows": "1M", "customers": "300", "batch": "10000", "warmup": "10000", "txns": "20000"}

// machine is the model of the paper's machine.
const machine = "xeon-e7-4890x4"

// Each experiment runs under two conditions. The paper mentions neither back-off nor
// prefetching, and Contend has both by default.
var conditions = []struct {
	folder, label string
	settings      map[string]string
}{
	{"-as-published", ", with no back-off or prefetching", map[string]string{"backoff": "none", "prefetch": "off"}},
	{"", ", with Contend's defaults", nil},
}

// Parts returns the experiments for a machine with so many cores. Simulated runs use the
// given model, or else the paper's machine.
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
		for _, condition := range conditions {
			under := maps.Clone(inputs)
			under.Set("label", inputs["label"].Texts[0]+condition.label)
			for name, value := range condition.settings {
				under.Set(name, value)
			}
			name := strings.TrimSuffix(entry.Name(), ".toml") + condition.folder
			parts = append(parts, place(Part{name, under}, cores, model)...)
		}
	}
	return parts, nil
}

// Names lists the protocols that have an experiment of their own.
func Names() (names []string) {
	entries, _ := files.ReadDir("named") // it is embedded
	for _, entry := range entries {
		names = append(names, strings.TrimSuffix(entry.Name(), ".toml"))
	}
	return names
}

// Named returns a protocol's experiment, which is simulated on the given model or the default one.
func Named(name string, model sweep.Input) (Part, error) {
	if !slices.Contains(Names(), name) {
		return Part{}, fmt.Errorf("no experiment is named %.60q; there are %s", name, strings.Join(Names(), ", "))
	}
	text, err := files.ReadFile("named/" + name + ".toml")
	if err != nil {
		return Part{}, err
	}
	inputs, err := sweep.ParseFile(name+".toml", text)
	if err != nil {
		return Part{}, err
	}
	inputs.Set("simulate", "true")
	if model.Texts != nil {
		inputs["model"] = model
	}
	return Part{name, inputs}, nil
}

// place decides where an experiment runs. A curve is never part real and part simulated:
// if any of its points needs more cores then all are simulated, and those that fit run on
// real cores as well.
func place(whole Part, cores int, model sweep.Input) (parts []Part) {
	wanted := whole.Inputs["workers"].Texts
	fit := slices.DeleteFunc(slices.Clone(wanted), func(text string) bool {
		workers, _ := strconv.Atoi(text)
		return workers > cores
	})
	if len(fit) < len(wanted) {
		virtual := maps.Clone(whole.Inputs)
		virtual.Set("simulate", "true")
		virtual.Set("model", machine)
		if model.Texts != nil {
			virtual["model"] = model
		}
		parts = append(parts, Part{whole.Name + "-simulated", virtual})
	}
	if len(fit) > 0 {
		whole.Inputs.Set("workers", fit...)
		parts = append(parts, whole)
	}
	return parts
}
