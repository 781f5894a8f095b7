// Package jsonscan cuts JSON text into values. json.Decoder would not do: it knows no
// line numbers, has no limit on a value's size, and allocates for every key.
package jsonscan

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"unicode"
)

// A Scanner finds the objects of a file, whether they are one to a line, spread over
// lines, or in arrays. encoding/json checks each, and limits its nesting.
type Scanner struct {
	// Line is where the last object, or the fault, starts.
	Line int
	// SkipsNulls lets null stand between objects.
	SkipsNulls bool
	// SawComma says that a comma has stood between objects.
	SawComma bool

	in      *bufio.Reader
	limit   int
	line    int
	inArray bool
	object  []byte
}

// NewScanner scans text that starts at some line, for objects of up to limit bytes.
func NewScanner(text io.Reader, line, limit int) *Scanner {
	return &Scanner{in: bufio.NewReaderSize(text, 1<<16), line: line, limit: limit}
}

// These are faults between the objects.
var (
	ErrNotObject = errors.New("this is not a JSON object")
	ErrOpenArray = errors.New("the array is never closed, so the file may be cut off")
)

// Next returns the next object, as valid JSON, or io.EOF. It lasts until the next call.
func (s *Scanner) Next() ([]byte, error) {
	err := s.skipToObject()
	s.Line = s.line
	switch {
	case errors.Is(err, io.EOF) && s.inArray:
		return nil, ErrOpenArray
	case err != nil:
		return nil, err
	}
	return s.readObject()
}

// skipToObject moves to the next object's brace. It returns io.EOF at the end.
func (s *Scanner) skipToObject() error {
	for {
		c, _, err := s.in.ReadRune()
		switch {
		case err != nil:
			return err
		case c == '{':
			return s.in.UnreadRune()
		case c == '\n':
			s.line++
		case c == '[' && !s.inArray, c == ']' && s.inArray:
			s.inArray = !s.inArray
		case c == ',':
			s.SawComma = true
		case c == '`' && s.skip("``"): // the end of a block of Markdown
		case c == 'n' && s.SkipsNulls && s.skip("ull"):
		case !unicode.IsSpace(c) && c != '\ufeff': // joined files have a byte-order mark each
			return ErrNotObject
		}
	}
}

// skip passes over some text, if it comes next.
func (s *Scanner) skip(text string) bool {
	if next, _ := s.in.Peek(len(text)); string(next) != text { // a read error comes back on the next read
		return false
	}
	_, _ = s.in.Discard(len(text)) // it was just peeked
	return true
}

func (s *Scanner) readObject() ([]byte, error) {
	s.object = s.object[:0]
	var n nesting
	for closed := false; !closed && len(s.object) <= s.limit; {
		if _, err := s.in.Peek(1); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		text, _ := s.in.Peek(s.in.Buffered()) // these bytes are there
		var size int
		size, closed = n.scan(text)
		s.object = append(s.object, text[:size]...)
		_, _ = s.in.Discard(size) // they were just peeked
	}
	s.line += bytes.Count(s.object, []byte("\n"))
	if len(s.object) <= s.limit && json.Valid(s.object) {
		return s.object, nil
	}
	// An object that is left open runs on to the limit, but its real fault is earlier.
	err := json.Unmarshal(s.object, new(struct{}))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok && (len(s.object) <= s.limit || syntax.Offset < int64(s.limit)) {
		return nil, fmt.Errorf("bad JSON: %w", err)
	}
	return nil, fmt.Errorf("the object is longer than the limit of %d bytes", s.limit)
}

// A nesting follows the brackets and quotes of a string, a list or an object.
type nesting struct {
	depth             int
	inString, escaped bool
}

// scan takes the next piece of the value, and says how much of it belongs there.
func (n *nesting) scan(text []byte) (size int, closed bool) {
	for i, c := range text {
		switch {
		case n.escaped:
			n.escaped = false
		case c == '"':
			n.inString = !n.inString
		case n.inString:
			n.escaped = c == '\\'
		case c == '{' || c == '[':
			n.depth++
		case c == '}' || c == ']':
			n.depth--
		}
		if n.depth == 0 && !n.inString {
			return i + 1, true
		}
	}
	return len(text), false
}
