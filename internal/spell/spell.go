// Package spell suggests the name that a user probably meant.
package spell

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the known name that is closest to name, and whether it is
// close enough to be a slip of the hand.
func Nearest(name string, known []string) (string, bool) {
	name = strings.ToLower(name[:min(len(name), 100)])
	best, least := "", 1<<30
	for _, candidate := range known {
		if d := levenshtein.ComputeDistance(name, strings.ToLower(candidate)); d < least {
			best, least = candidate, d
		}
	}
	return best, least <= max(2, len(best)/2)
}

// Unknown is the error for a name that is not among the known ones of its kind.
func Unknown(kind, name string, known []string) error {
	all := strings.Join(known, ", ")
	if nearest, ok := Nearest(name, known); ok {
		return fmt.Errorf("unknown %s %q; did you mean %q? It is one of: %s", kind, name, nearest, all)
	}
	return fmt.Errorf("unknown %s %q; it is one of: %s", kind, name, all)
}
