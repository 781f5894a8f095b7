package textfile

import (
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// UTF8 reads each byte that is not UTF-8 as Windows-1252, which older editors and
// spreadsheets save. That has all of Latin-1's letters.
func UTF8(raw string) string {
	text := make([]byte, 0, len(raw))
	for len(raw) > 0 {
		letter, size := utf8.DecodeRuneInString(raw)
		if letter == utf8.RuneError && size == 1 {
			letter = charmap.Windows1252.DecodeByte(raw[0])
		}
		text = utf8.AppendRune(text, letter)
		raw = raw[size:]
	}
	return string(text)
}

// TOML returns the text of a TOML file, which the parser needs in UTF-8.
func TOML(path string) ([]byte, error) {
	raw, err := Small(path)
	return []byte(UTF8(string(raw))), err
}
