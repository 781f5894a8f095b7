package costs

import (
	"embed"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

//go:embed machines/*.toml
var machines embed.FS

// A BuiltIn is a model that --model takes by name.
type BuiltIn struct {
	Name, Summary string
	// Source says where its figures come from.
	Source string
}

// Names lists the names of the built-in models. The default model has none.
func Names() (names []string) {
	entries, _ := machines.ReadDir("machines") // it is embedded
	for _, entry := range entries {
		names = append(names, strings.TrimSuffix(entry.Name(), ".toml"))
	}
	return names
}

// BuiltIns describes the models that have names.
func BuiltIns() (all []BuiltIn) {
	for _, name := range Names() {
		var f file
		_ = toml.Unmarshal(builtInText(name), &f) // a test reads each of them
		all = append(all, BuiltIn{name, f.Summary, f.Source})
	}
	return all
}

// builtInText returns the file of a built-in model, or nil if none has that name.
func builtInText(name string) []byte {
	text, _ := machines.ReadFile("machines/" + name + ".toml")
	return text
}
