package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// Delimiters are those that may separate fields, the likeliest first.
const Delimiters = ",;\t|"

// A Splitter cuts CSV records into trimmed fields. encoding/csv would not do: it
// refuses padding after a closing quote, and reads an unclosed quote to the end
// of the file. If the delimiter is a space, a run of spaces counts as one.
type Splitter struct {
	Delimiter byte

	fields   [][]byte
	unquoted []byte
}

var errOpenQuote = errors.New("a quote is never closed")

// Split cuts a record of one line. The fields last until the next call.
func (s *Splitter) Split(line []byte) ([][]byte, error) { return s.cut(line, nil) }

// cut cuts a record that starts on this line. A quoted field may go on in more.
func (s *Splitter) cut(line []byte, more *Lines) ([][]byte, error) {
	s.fields, s.unquoted = s.fields[:0], s.unquoted[:0]
	if more != nil && bytes.IndexByte(line, '"') >= 0 {
		line = slices.Clone(line) // reading on would overwrite the earlier fields
	}
	for going := true; going; {
		if s.Delimiter == ' ' {
			line = bytes.TrimSpace(line)
		}
		field, rest, found := bytes.Cut(line, []byte{s.Delimiter})
		if field = bytes.TrimSpace(field); len(field) > 0 && field[0] == '"' {
			var err error
			if field, rest, err = s.unquote(line[bytes.IndexByte(line, '"')+1:], more); err != nil {
				return nil, err
			}
			var stray []byte
			if stray, rest, found = bytes.Cut(rest, []byte{s.Delimiter}); !isBlank(stray) {
				return nil, fmt.Errorf("%.40q follows a closing quote", stray)
			}
		}
		s.fields, line, going = append(s.fields, field), rest, found
	}
	return s.fields, nil
}

func (s *Splitter) unquote(line []byte, more *Lines) (field, rest []byte, err error) {
	for start := len(s.unquoted); len(s.unquoted) <= MaxLine; {
		text, after, closed := bytes.Cut(line, []byte{'"'})
		s.unquoted = append(s.unquoted, text...)
		switch {
		case !closed:
			if more == nil || !more.Next() {
				return nil, nil, errOpenQuote
			}
			s.unquoted, line = append(s.unquoted, '\n'), slices.Clone(more.Text)
		case len(after) > 0 && after[0] == '"':
			s.unquoted, line = append(s.unquoted, '"'), after[1:]
		default:
			return bytes.TrimSpace(s.unquoted[start:]), after, nil
		}
	}
	return nil, nil, errOpenQuote
}

// maxHeader is the longest line that may be a header.
const maxHeader = 1 << 20

// FieldsOf cuts a line that may be a header. It returns nil if it cannot be one.
func FieldsOf(line []byte, delimiter byte) []string {
	if len(line) > maxHeader {
		return nil
	}
	fields, _ := (&Splitter{Delimiter: delimiter}).Split(line) // with an error there are none
	return texts(fields)
}

func texts(fields [][]byte) (all []string) {
	for _, field := range fields {
		all = append(all, string(field))
	}
	return all
}
