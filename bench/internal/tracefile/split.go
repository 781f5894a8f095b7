package tracefile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// delimiters are those that may separate fields, the likeliest first.
const delimiters = ",;\t|"

// A splitter cuts CSV records into trimmed fields. encoding/csv would not do: it
// refuses padding after a closing quote, and reads an unclosed quote to the end
// of the file. If the delimiter is a space, a run of spaces counts as one.
type splitter struct {
	delimiter byte
	fields    [][]byte
	unquoted  []byte
}

var errOpenQuote = errors.New("a quote is never closed")

// split cuts a record that starts on this line. more gives the next line, for a
// quoted field that goes on, or nil.
func (s *splitter) split(line []byte, more func() []byte) error {
	s.fields, s.unquoted = s.fields[:0], s.unquoted[:0]
	if bytes.IndexByte(line, '"') >= 0 {
		line = slices.Clone(line) // reading on would overwrite the earlier fields
	}
	for going := true; going; {
		if s.delimiter == ' ' {
			line = bytes.TrimSpace(line)
		}
		field, rest, found := bytes.Cut(line, []byte{s.delimiter})
		if field = bytes.TrimSpace(field); len(field) > 0 && field[0] == '"' {
			var err error
			if field, rest, err = s.unquote(line[bytes.IndexByte(line, '"')+1:], more); err != nil {
				return err
			}
			var stray []byte
			if stray, rest, found = bytes.Cut(rest, []byte{s.delimiter}); len(bytes.TrimSpace(stray)) > 0 {
				return fmt.Errorf("%.40q follows a closing quote", stray)
			}
		}
		s.fields, line, going = append(s.fields, field), rest, found
	}
	return nil
}

func (s *splitter) unquote(line []byte, more func() []byte) (field, rest []byte, err error) {
	for start := len(s.unquoted); len(s.unquoted) <= MaxLine; {
		text, after, closed := bytes.Cut(line, []byte{'"'})
		s.unquoted = append(s.unquoted, text...)
		switch {
		case !closed:
			if line = slices.Clone(more()); line == nil {
				return nil, nil, errOpenQuote
			}
			s.unquoted = append(s.unquoted, '\n')
		case len(after) > 0 && after[0] == '"':
			s.unquoted, line = append(s.unquoted, '"'), after[1:]
		default:
			return bytes.TrimSpace(s.unquoted[start:]), after, nil
		}
	}
	return nil, nil, errOpenQuote
}

// fieldsOf cuts a line that may be a header. It returns nil if it cannot be one.
func fieldsOf(line []byte, delimiter byte) (fields []string) {
	s := splitter{delimiter: delimiter}
	if len(line) > 1<<20 || s.split(line, noMore) != nil {
		return nil
	}
	for _, field := range s.fields {
		fields = append(fields, string(field))
	}
	return fields
}

// noMore keeps a record to one line.
func noMore() []byte { return nil }
