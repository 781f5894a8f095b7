package costs

import (
	"embed"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/contend-db/contend/internal/sim"
)

//go:embed machines/*.toml prices.toml
var builtInFiles embed.FS

const (
	// Default is the model of a run that names none. Published runs on that machine let us check it.
	Default = "xeon-8176x4"
	// Flat is the model with no machine. A user's file takes from it the prices that it leaves out.
	Flat = "flat"
	// firstForm follows a server's name, for its model with Flat's prices and with idle links.
	// Results that were made on such a model resume on it.
	firstForm = "-v1"
)

// A BuiltIn is a model that --model takes by name.
type BuiltIn struct {
	Name, Summary string
	// Source says where its figures come from.
	Source string
}

// machineNames lists the files of the built-in models, and reads none of them.
func machineNames() (names []string) {
	entries, _ := builtInFiles.ReadDir("machines") // it is embedded
	for _, entry := range entries {
		names = append(names, strings.TrimSuffix(entry.Name(), ".toml"))
	}
	return names
}

// BuiltIns describes the built-in models, without their first forms.
func BuiltIns() (all []BuiltIn) {
	for _, name := range machineNames() {
		var f file
		f.overlay("machines/" + name + ".toml")
		all = append(all, BuiltIn{name, f.Summary, f.Source})
	}
	return all
}

// Names lists every name that a built-in model has.
func Names() (names []string) {
	for _, name := range machineNames() {
		names = append(names, name)
		if name != Flat {
			names = append(names, name+firstForm)
		}
	}
	return names
}

// IsBuiltIn reports whether a value of --model is a name, and not a file.
func IsBuiltIn(name string) bool { return slices.Contains(Names(), name) }

// Former returns what a value of --model, which may be empty, stood for in the first releases.
func Former(name string) string {
	switch {
	case name == "":
		return Flat
	case IsBuiltIn(name + firstForm):
		return name + firstForm
	}
	return name
}

func builtIn(name string) *sim.Model {
	var f file
	server, isFirstForm := strings.CutSuffix(name, firstForm)
	if f.overlay("machines/flat.toml"); name != Flat && !isFirstForm {
		f.overlay("prices.toml")
	}
	if f.overlay("machines/" + server + ".toml"); isFirstForm {
		f.Links = sim.Links{}
	}
	return &f.Model
}

// overlay sets the figures that a built-in file has.
func (f *file) overlay(path string) {
	text, _ := builtInFiles.ReadFile(path)
	_ = toml.Unmarshal(text, f) // a test reads each of them as a user's file
}
