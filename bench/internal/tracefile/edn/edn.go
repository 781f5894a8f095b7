// Package edn cuts Clojure's printed data into values, without building them.
//
// It takes more than EDN's specification does, because Jepsen prints whatever an
// operation holds: records, ratios, #object[...], #error {...} and ##Inf. A strict
// parser refuses those, and has no limit on size or nesting. JSON passes too.
package edn

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"strconv"
)

// MaxDepth is the limit of nesting. It is that of encoding/json.
const MaxDepth = 10_000

// A Value is the text of one whole value, without its tag. Nil is none.
type Value []byte

// ErrUnfinished says that the text ends inside a value.
var ErrUnfinished = errors.New("a bracket or a quote is never closed, so the file may be cut off")

const (
	openings = "([{"
	closings = ")]}"
)

func isOneOf(c byte, set string) bool {
	for i := range len(set) {
		if set[i] == c {
			return true
		}
	}
	return false
}

func isSpace(c byte) bool { return c <= ' ' || c == ',' }

func endsWord(c byte) bool { return isSpace(c) || isOneOf(c, `()[]{}";`) }

// nextToken returns the bounds of the next bracket, string or word. They are equal at
// the end of the text. It passes over spaces, comments and tags.
func nextToken(text []byte, at int) (start, end int, err error) {
	for start = at; start < len(text); start = end {
		end = start + 1
		switch c := text[start]; {
		case isSpace(c):
		case c == ';':
			for end < len(text) && text[end] != '\n' {
				end++
			}
		case isOneOf(c, openings+closings):
			return start, end, nil
		case c == '"':
			end, err = endOfString(text, end)
			return start, end, err
		case c == ':' && (start > 0 && text[start-1] == '"' || end < len(text) && endsWord(text[end])): // JSON's
		case bytes.HasPrefix(text[start:], []byte("\ufeff")):
			end = start + len("\ufeff")
		case bytes.HasPrefix(text[start:], []byte("#_")):
			return start, start + 2, nil
		default:
			if c == '\\' {
				end = min(end+1, len(text)) // a character, which may be a bracket
			}
			for end < len(text) && !endsWord(text[end]) {
				end++
			}
			if isTag := c == '#' && (end == start+1 || !isOneOf(text[start+1], "#'")); !isTag {
				return start, end, nil
			}
		}
	}
	return len(text), len(text), nil
}

func endOfString(text []byte, at int) (end int, err error) {
	for ; at < len(text); at++ {
		switch text[at] {
		case '\\':
			at++
		case '"':
			return at + 1, nil
		}
	}
	return len(text), ErrUnfinished
}

// cut finds the next value. At a closing bracket, or the end of the text, start equals end.
func cut(text []byte, at int) (start, end int, err error) {
	var open []byte
	discards := 0 // how many values "#_" has struck out
	for end = at; ; {
		var first int
		first, end, err = nextToken(text, end)
		if len(open) == 0 {
			start = first
		}
		switch {
		case err != nil:
			return start, end, err
		case len(open) == 0 && (first == end || isOneOf(text[first], closings)):
			return first, first, nil
		case first == end:
			return start, end, ErrUnfinished
		case isOneOf(text[first], openings):
			if open = append(open, text[first]); len(open) > MaxDepth {
				return start, end, fmt.Errorf("the nesting is deeper than the limit of %d", MaxDepth)
			}
		case isOneOf(text[first], closings):
			if last := open[len(open)-1]; text[first] != closingOf(last) {
				return start, end, fmt.Errorf("%q is closed by %q", last, text[first])
			}
			open = open[:len(open)-1]
		case len(open) == 0 && string(text[first:end]) == "#_":
			discards++
			continue
		}
		if len(open) == 0 {
			if discards == 0 {
				return start, end, nil
			}
			discards--
		}
	}
}

func closingOf(opening byte) byte { return closings[bytes.IndexByte([]byte(openings), opening)] }

// Cut takes the first value off some text. The value is nil if there is none.
func Cut(text []byte) (v Value, rest []byte, err error) {
	start, end, err := cut(text, 0)
	if err != nil || start == end {
		return nil, nil, err
	}
	return text[start:end], text[end:], nil
}

// IsMap reports whether v is a map, a record or a set.
func (v Value) IsMap() bool { return len(v) > 0 && v[0] == '{' }

// IsList reports whether v is a vector or a list.
func (v Value) IsList() bool { return len(v) > 0 && (v[0] == '[' || v[0] == '(') }

// Items yields the values in a list, or the keys and the values of a map in turn.
func (v Value) Items() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		if !v.IsList() && !v.IsMap() {
			return
		}
		for at := 1; ; {
			start, end, _ := cut(v, at) // v is whole
			if start == end || !yield(v[start:end]) {
				return
			}
			at = end
		}
	}
}

// First returns the first n items, with nil for those that are missing.
func (v Value) First(n int) []Value {
	items := make([]Value, 0, n)
	for item := range v.Items() {
		if items = append(items, item); len(items) == n {
			break
		}
	}
	return items[:n]
}

// Text returns a keyword without its colon, a string without its quotes, and any other
// value as it is written.
func (v Value) Text() []byte {
	switch {
	case len(v) > 1 && v[0] == ':':
		return v[1:]
	case len(v) < 2 || v[0] != '"':
		return v
	case bytes.IndexByte(v, '\\') >= 0:
		if text, err := strconv.Unquote(string(v)); err == nil {
			return []byte(text)
		}
	}
	return v[1 : len(v)-1]
}
