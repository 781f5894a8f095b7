package tracefile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/contend-db/contend/core"
)

// A splitter cuts CSV records into trimmed fields. encoding/csv would not do: it
// refuses padding after a closing quote, and reads an unclosed quote to the end
// of the file.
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
		switch s.unquoted = append(s.unquoted, text...); {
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

// The columns.
const (
	txnColumn = iota
	opColumn
	keyColumn
	tableColumn
)

var columnNames = [...]string{"txn", "op", "key", "table"}

type header struct {
	splitter
	columns []string
}

// findHeader reads a line as a header with the delimiter that fits best, and
// lists the columns that it then lacks.
func findHeader(line []byte) (best *header, missing []string) {
	missing = columnNames[:tableColumn]
	for _, delimiter := range []byte(",;\t|") {
		h := &header{splitter: splitter{delimiter: delimiter}}
		if len(line) > 1<<20 || h.split(line, func() []byte { return nil }) != nil {
			continue
		}
		for _, field := range h.fields {
			h.columns = append(h.columns, strings.ToLower(string(field)))
		}
		lacks := slices.DeleteFunc(slices.Clone(columnNames[:tableColumn]), func(name string) bool { return slices.Contains(h.columns, name) })
		if len(lacks) < len(missing) {
			best, missing = h, lacks
		}
	}
	return best, missing
}

func isFilled(field []byte) bool { return len(field) > 0 }

func isOneOf(field []byte, words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return len(field) == len(word) && strings.EqualFold(string(field), word) })
}

func (r *reader) readCSV(h *header) error {
	var places [len(columnNames)]int
	for i, name := range columnNames {
		if places[i] = slices.Index(h.columns, name); slices.Contains(h.columns[places[i]+1:], name) {
			return r.errorf("the header has two columns named %s", name)
		}
	}
	var txns names
	var owners, sizes []int32 // by access, and by transaction
	extra := 0                // lines that the record has taken beyond its first
	more := func() []byte {
		if extra++; !r.lines.Scan() {
			return nil
		}
		return append([]byte{}, r.lines.Bytes()...)
	}
	for ; r.next(); r.line, extra = r.line+extra, 0 {
		if err := h.split(r.lines.Bytes(), more); err != nil {
			return r.errorf("%w", err)
		}
		var row [len(columnNames)][]byte
		for i, place := range places {
			if place >= 0 && place < len(h.fields) {
				row[i] = h.fields[place]
			}
		}
		// Files that were joined end to end repeat their header.
		if !slices.ContainsFunc(h.fields, isFilled) || isOneOf(row[opColumn], "op") && isOneOf(row[keyColumn], "key") {
			continue
		}
		if err := h.check(&row); err != nil {
			return r.errorf("%w", err)
		}
		txn := txns.number(row[txnColumn])
		if int(txn) == len(sizes) {
			sizes = append(sizes, 0)
		}
		if sizes[txn]++; sizes[txn] > MaxAccesses {
			return r.tooLong()
		}
		owners = append(owners, txn)
		r.add(row[tableColumn], row[keyColumn], row[opColumn][0]|0x20 == 'w')
	}
	r.gather(owners, sizes)
	return nil
}

func (h *header) check(row *[len(columnNames)][]byte) error {
	if len(h.fields) > len(h.columns) && slices.ContainsFunc(h.fields[len(h.columns):], isFilled) {
		return fmt.Errorf("the row has %d fields and the header %d; put a key that has %q in quotes", len(h.fields), len(h.columns), h.delimiter)
	}
	for i, field := range row[:tableColumn] {
		if len(field) == 0 {
			return fmt.Errorf("the row has no %s", columnNames[i])
		}
	}
	if !isOneOf(row[opColumn], "r", "w", "read", "write") {
		return fmt.Errorf("op %.40q is not r, w, read or write", row[opColumn])
	}
	return nil
}

// gather brings each transaction's accesses together, in their order.
func (r *reader) gather(owners, sizes []int32) {
	for txn, size := range sizes {
		r.starts = append(r.starts, r.starts[txn]+size)
	}
	if slices.IsSorted(owners) {
		return
	}
	next, gathered := slices.Clone(r.starts), make([]core.Access, len(r.accesses))
	for i, txn := range owners {
		gathered[next[txn]] = r.accesses[i]
		next[txn]++
	}
	r.accesses = gathered
}
