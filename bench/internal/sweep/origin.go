package sweep

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/contend-db/contend/bench/internal/machine"
)

// origin is the table of a saved file that says where it ran. It sets nothing.
const origin = "origin"

// checkOrigin refuses a setting in the origin table. That table ends a saved file,
// so a line that is added at the end falls into it. Any other key may be a later
// release's description of the machine, and is passed over.
func (f *file) checkOrigin(key string) error {
	if describesMachine(key) || !f.looksLikeSetting(key) {
		return nil
	}
	return fmt.Errorf("%.60q is under [%s], which sets nothing; move it to the top of the file", key, origin)
}

func describesMachine(key string) bool {
	for field := range reflect.TypeFor[machine.Machine]().Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
		if name == key {
			return true
		}
	}
	return false
}

// looksLikeSetting allows for one slip of the hand, except in names so short that
// one letter makes another word.
func (f *file) looksLikeSetting(key string) bool {
	key = strings.ToLower(key)
	return slices.ContainsFunc(f.settings, func(s Setting) bool {
		return s.Name == key || len(s.Name) > 4 && levenshtein.ComputeDistance(s.Name, key) == 1
	})
}
