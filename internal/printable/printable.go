// Package printable keeps a user's text from acting on whatever shows it. Labels, keys and
// file names come from anywhere, and end up in terminals, figures, pages and spreadsheets.
package printable

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"strings"
	"unicode"
)

// acts reports whether a character steers a terminal, breaks a line, reverses the text
// around it, or is not allowed in XML.
func acts(r rune) bool {
	reorders := r >= '\u202a' && r <= '\u202e' || r >= '\u2066' && r <= '\u2069'
	return reorders || unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) || r == '\ufffe' || r == '\uffff'
}

// Line puts U+FFFD in place of each such character, and of each byte that is not UTF-8.
func Line(text string) string { return except(text, "") }

// Lines is Line for a whole message or file, which keeps its line endings and tabs.
func Lines(text string) string { return except(text, "\n\t") }

func except(text, kept string) string {
	return strings.Map(func(r rune) rune {
		if acts(r) && !strings.ContainsRune(kept, r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

var (
	number = regexp.MustCompile(`^-?\d+(\.\d+)?(e[-+]?\d+)?$`)
	// A spreadsheet that expects semicolons or tabs also starts a cell inside our field.
	formulaStart = regexp.MustCompile(`(^|[;\t\n])([ "]*[-=+@])`)
)

// CSV returns a file of these records. Text that a spreadsheet would take for a formula gets
// a leading apostrophe.
func CSV(records [][]string) ([]byte, error) {
	var file bytes.Buffer
	safe := make([][]string, len(records))
	for i, record := range records {
		for _, field := range record {
			if !number.MatchString(field) {
				field = formulaStart.ReplaceAllString(Lines(field), "$1'$2")
			}
			safe[i] = append(safe[i], field)
		}
	}
	err := csv.NewWriter(&file).WriteAll(safe)
	return file.Bytes(), err
}
