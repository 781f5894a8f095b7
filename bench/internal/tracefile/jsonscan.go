package tracefile

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"unicode"
)

// This file cuts JSON text into values. json.Decoder would not do: it knows no line
// numbers, has no limit on a value's size, and allocates for every key.

// An objectScanner finds the objects of a file, whether they are one to a line,
// spread over lines, or in arrays.
type objectScanner struct {
	in       *bufio.Reader
	line     int
	inArray  bool
	sawComma bool
	object   []byte
}

var errNotObject = errors.New("this is not a JSON object")

// skipToObject moves to the next object's brace. It returns io.EOF at the end.
func (s *objectScanner) skipToObject() error {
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
			s.sawComma = true
		case !unicode.IsSpace(c) && c != '\ufeff': // joined files have a byte-order mark each
			return errNotObject
		}
	}
}

// readObject returns the object that starts here, as valid JSON. It lasts until
// the next call.
func (s *objectScanner) readObject() ([]byte, error) {
	s.object = s.object[:0]
	var n nesting
	for closed := false; !closed && len(s.object) <= MaxLine; {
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
	if len(s.object) <= MaxLine && json.Valid(s.object) {
		return s.object, nil
	}
	// An object that is left open runs on to the limit, but its real fault is earlier.
	err := json.Unmarshal(s.object, new(struct{}))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok && (len(s.object) <= MaxLine || syntax.Offset < MaxLine) {
		return nil, fmt.Errorf("bad JSON: %w", err)
	}
	return nil, fmt.Errorf("the object is longer than the limit of %d bytes", MaxLine)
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

// The functions below walk text that is known to be valid JSON.

func isSeparator(c byte) bool { return c == ',' || c == ':' || c <= ' ' }

func isClosing(c byte) bool { return c == ']' || c == '}' }

// cutValue takes the next value off the inside of a list or an object. At the
// closing bracket the value is empty.
func cutValue(text []byte) (value, rest []byte) {
	for isSeparator(text[0]) {
		text = text[1:]
	}
	size := 0
	if text[0] == '"' || text[0] == '[' || text[0] == '{' {
		size, _ = new(nesting).scan(text)
	} else {
		for !isSeparator(text[size]) && !isClosing(text[size]) {
			size++
		}
	}
	return text[:size], text[size:]
}

// members yields an object's names, unquoted, with their values.
func members(object []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		for name, rest := cutValue(object[1:]); len(name) > 0; name, rest = cutValue(rest) {
			var value []byte
			value, rest = cutValue(rest)
			if !yield(unquote(name), value) {
				return
			}
		}
	}
}

func unquote(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1]
	}
	var text string
	_ = json.Unmarshal(quoted, &text) // it is a valid string
	return []byte(text)
}

// textOf returns the text of a string or an integer. An integer keeps its digits,
// so it may have any size, and 7 is the same as "7".
func textOf(value []byte) (text []byte, ok bool) {
	if value[0] == '"' {
		return unquote(value), true
	}
	for _, c := range value {
		if c != '-' && (c < '0' || c > '9') {
			return nil, false
		}
	}
	return value, true
}
