package ycsb

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

// YCSB's core workload reads a fixed list of properties. Any other name in a file is
// for its client, for one of its many database bindings, or for a fork. Those cannot
// be listed, so a name is passed over unless it looks like a misspelling or like a
// fork's addition to the workload.

// harmless lists names that look like one of those, but cannot change the workload.
var harmless = []string{
	"threadcount", "clientcount", "retrycount", "readallfieldsbyname", "fieldnameprefix", "workloadname",
	// These apply only to fields of varying length, which are refused.
	"minfieldlength", "fieldlengthhistogram",
}

var (
	plainName = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)
	// workloadWords are what forks call their kinds of operation, distributions,
	// row sizes and transaction sizes.
	workloadWords = regexp.MustCompile(`proportion|fraction|ratio$|distribution|dist$|zipf|theta|skew|hotspot|pareto|` +
		`value_?(size|len)|per_?(tx|transaction)|(txn?|transaction)_?(size|len)`)
)

// checkUnsupported returns nil if a setting that is no supported property can be
// passed over.
func (p *properties) checkUnsupported(s setting) error {
	value := strings.ToLower(strings.TrimSpace(s.value))
	switch {
	case slices.Contains(harmless, s.name):
		return nil
	case strings.Contains(s.name, ".") && !strings.HasPrefix(s.name, "exponential."):
		return nil // measurements and bindings have dotted names
	case s.name == "field_len_dist": // fieldlengthdistribution, in the C++ ports
		if value == "constant" {
			return nil
		}
		return fmt.Errorf("property field_len_dist is supported only as constant; %s", oneSizeAdvice)
	case s.name == "insertcount":
		n, err := count(s.name, "0", 0, 1e12).Parse(value)
		if value == "" || err == nil && n == p.values["recordcount"] {
			return nil
		}
		return fmt.Errorf("property insertcount is supported only where it equals recordcount; %s", wholeTableAdvice)
	}
	if meant, ok := misspelling(s.name); ok {
		return fmt.Errorf("property %.60q is not supported; did you mean %q?", s.name, meant)
	}
	if !plainName.MatchString(s.name) {
		return fmt.Errorf("%.60q is not a property; a line should read name=value", s.name)
	}
	if n, err := strconv.ParseFloat(value, 64); err == nil && n == 0 && strings.HasSuffix(s.name, "proportion") {
		return nil // a kind of operation that never occurs
	}
	if workloadWords.MatchString(s.name) {
		return fmt.Errorf("property %.60q is not supported, and would change the workload; remove it to run without it", s.name)
	}
	return nil
}

// misspelling returns the supported property that a name is nearly, or is a large
// part of. It is stricter than spell.Nearest, since the name may well be right.
func misspelling(name string) (meant string, ok bool) {
	letters := strings.NewReplacer("_", "", "-", "", ".", "")
	name = letters.Replace(name[:min(len(name), 100)])
	least := len(name) + 100
	for _, known := range supported {
		want := letters.Replace(known.Name)
		distance := levenshtein.ComputeDistance(name, want)
		near := distance <= min(len(want)/4, 3) || 2*len(name) > len(want) && strings.Contains(want, name)
		if near && distance < least {
			meant, least = known.Name, distance
		}
	}
	return meant, meant != ""
}
