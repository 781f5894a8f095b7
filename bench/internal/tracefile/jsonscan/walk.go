package jsonscan

import (
	"bytes"
	"encoding/json"
	"iter"
)

// The functions of this file walk text that is known to be valid JSON.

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

// Items yields a list's values. Anything else has none.
func Items(list []byte) iter.Seq[[]byte] {
	return func(yield func(value []byte) bool) {
		if !IsList(list) {
			return
		}
		for value, rest := cutValue(list[1:]); len(value) > 0 && yield(value); {
			value, rest = cutValue(rest)
		}
	}
}

// IsList reports whether a value, which may be missing, is a list.
func IsList(value []byte) bool { return len(value) > 0 && value[0] == '[' }

// IsObject reports whether a value, which may be missing, is an object.
func IsObject(value []byte) bool { return len(value) > 0 && value[0] == '{' }

// Member returns an object's value of some name, or nil.
func Member(object []byte, name string) []byte {
	for found, value := range Members(object) {
		if string(found) == name {
			return value
		}
	}
	return nil
}

// Members yields an object's names, unquoted, with their values. Anything else has none.
func Members(object []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		if !IsObject(object) {
			return
		}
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

// Text returns the text of a string or an integer. An integer keeps its digits,
// so it may have any size, and 7 is the same as "7".
func Text(value []byte) (text []byte, ok bool) {
	if len(value) == 0 {
		return nil, false
	}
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

// Plain returns any value as text: a string without its quotes, nothing for null or a
// missing value, and other JSON without its spaces.
func Plain(value []byte) []byte {
	switch {
	case len(value) == 0 || string(value) == "null":
		return nil
	case value[0] == '"':
		return unquote(value)
	case !IsList(value) && !IsObject(value):
		return value
	}
	var compact bytes.Buffer
	_ = json.Compact(&compact, value) // it is valid
	return compact.Bytes()
}
