package tracefile

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/internal/rig"
)

// checkAnyText wants an error with a line, or else a trace that CRLF leaves alone and
// that reads back once it is saved.
func checkAnyText(t *testing.T, text string, options Options) {
	t.Helper()
	decoded, err := textfile.Decode(strings.NewReader(text), 1<<20, 1<<16)
	if err != nil {
		return
	}
	r, err := newReader(options)
	rig.Must(t, err)
	if err := r.read(decoded); err != nil {
		if _, hasLine := errors.AsType[*textfile.Error](err); !hasLine && !strings.Contains(err.Error(), "has no partition") {
			t.Fatalf("no line in %v, for %q", err, text)
		}
		return
	}
	saveAndRead(t, r.Trace)
	if len(text) > 4 && !strings.ContainsAny(text, "\r\x00\x1f") && text[0] < 0x80 && !strings.Contains(text, "\xb5\x2f\xfd") {
		if again, err := readWith(t, strings.ReplaceAll(text, "\n", "\r\n"), options); err != nil || spell(again) != spell(r.Trace) {
			t.Fatalf("with CRLF %q reads differently: %v", text, err)
		}
	}
}

// damage cuts, repeats or changes a piece of a text.
func damage(text string, rng *rand.Rand) string {
	const marks = "\"'\\()[]{},;:|#+-=\n\t 0\xff"
	from := rng.IntN(len(text) + 1)
	to := min(from+rng.IntN(12), len(text))
	switch rng.IntN(4) {
	case 0:
		return text[:from]
	case 1:
		return text[:from] + text[to:]
	case 2:
		return text[:to] + text[from:]
	}
	return text[:from] + marks[rng.IntN(len(marks)):][:1] + text[from:]
}

func TestDamagedFilesOfEachForm(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, e := range examples {
		for range 40 {
			text, options := e.text, e.options
			for range 1 + rng.IntN(3) {
				text = damage(text, rng)
			}
			if rng.IntN(2) == 0 {
				options.Format = e.form
			}
			checkAnyText(t, text, options)
		}
	}
}

func FuzzRead(f *testing.F) {
	// The number picks the form to insist on, or none.
	formats := slices.DeleteFunc(append([]string{""}, FormNames()...), func(name string) bool { return name == "lists" })
	for _, text := range variants() {
		f.Add(text, uint8(0))
	}
	for text := range faulty {
		f.Add(text, uint8(0))
	}
	for _, e := range examples {
		f.Add(e.text, uint8(0))
	}
	f.Fuzz(func(t *testing.T, text string, format uint8) {
		checkAnyText(t, text, Options{Format: formats[int(format)%len(formats)]})
	})
}
