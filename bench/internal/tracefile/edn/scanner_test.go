package edn

import (
	"errors"
	"io"
	"strings"
	"testing"
)

// The scanner reads 64 KiB at a time. Padding moves that edge through every byte of a map.
func TestAMapMayLieAcrossTheEdgeOfTheBuffer(t *testing.T) {
	const entry = `{:a "}\"", :b [\] #{1}]}`
	const text = "[; note\n#_ {:x 1} #a.B" + entry + "\n" + entry + "]"
	for i := range len(text) {
		s := NewScanner(strings.NewReader(strings.Repeat(" ", 1<<16-i)+text), 1, 1<<20)
		for line := 2; line <= 3; line++ {
			if got, err := s.Next(); err != nil || string(got) != entry || s.Line != line {
				t.Fatalf("with the edge at %d: got %s and %v in line %d", i, got, err, s.Line)
			}
		}
		if _, err := s.Next(); !errors.Is(err, io.EOF) {
			t.Fatalf("with the edge at %d: got %v at the end", i, err)
		}
	}
}
