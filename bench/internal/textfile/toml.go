package textfile

import (
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// TOML returns the text of a TOML file. TOML must be UTF-8, but older editors save
// Latin-1 or Windows-1252. So a byte that is not UTF-8 is read as Windows-1252,
// which has all of Latin-1's letters.
func TOML(path string) ([]byte, error) {
	raw, err := Small(path)
	if err != nil {
		return nil, err
	}
	text := make([]byte, 0, len(raw))
	for len(raw) > 0 {
		letter, size := utf8.DecodeRune(raw)
		if letter == utf8.RuneError && size == 1 {
			letter = charmap.Windows1252.DecodeByte(raw[0])
		}
		text = utf8.AppendRune(text, letter)
		raw = raw[size:]
	}
	return text, nil
}
