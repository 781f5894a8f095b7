package catalog

import (
	"strings"
	"testing"
)

func TestAProtocolIsFoundByAnyOfItsNames(t *testing.T) {
	ours := []string{"aria", "hstore", "mvto", "nowait", "occ", "si", "waitdie", "waitsfor"}
	withUsers := append([]string{"dldetect", "no-wait", "silo"}, ours...)
	for _, c := range []struct{ text, ours, withUsers string }{
		{"occ", "occ", "occ"},
		{" H-Store ", "hstore", "hstore"},
		{"WAIT_DIE", "waitdie", "waitdie"},
		{"2PL wait-die", "waitdie", "waitdie"},
		{"MVCC", "mvto", "mvto"},
		{"SILO", "occ", "silo"},
		{"DL_DETECT", "waitsfor", "dldetect"},
		{"NO_WAIT", "nowait", "no-wait"},
		{"nowait", "nowait", "nowait"},
	} {
		if got, err := ProtocolName(c.text, ours); got != c.ours {
			t.Errorf("%q is %q (%v), want %q", c.text, got, err, c.ours)
		}
		if got, err := ProtocolName(c.text, withUsers); got != c.withUsers {
			t.Errorf("beside a user's protocols %q is %q (%v), want %q", c.text, got, err, c.withUsers)
		}
	}
	for text, want := range map[string]string{
		"sillo":     `did you mean "silo"`,
		"ERMIA":     "Contend has no form of it",
		"SILO_PRIO": "unknown protocol", // polaris is not in this program
		"":          "unknown protocol",
	} {
		if _, err := ProtocolName(text, ours); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}
