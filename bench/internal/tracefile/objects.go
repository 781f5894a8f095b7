package tracefile

import (
	"bytes"
	"errors"
	"io"
	"regexp"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/bench/internal/tracefile/jsonscan"
)

// This file has what the forms that are JSON share.

// jsonStart matches the first line of an object or of an array of them. It matches
// neither a "[title]" nor a key such as "{user}:7".
var jsonStart = regexp.MustCompile(`^(\[\s*)?\{\s*("|\}?$)`)

// findJSON finds where JSON starts in the head, and reads its first object.
func (s *sample) findJSON() {
	for i, line := range s.head {
		if s.startsJSON(bytes.TrimSpace(line.Text), i == 0) {
			s.jsonLine = withOpening(s.head, i)
			lines := s.lines()
			lines.Head()
			lines.SkipTo(s.jsonLine)
			s.object, _ = jsonscan.NewScanner(lines.Rest(), s.jsonLine, MaxLine).Next() // reading the file reports any fault
			return
		}
	}
}

func (s *sample) startsJSON(text []byte, isFirst bool) bool {
	switch {
	case s.options.Lines != "" && !bytes.Contains(text, []byte(`":`)):
		return false // a list of keys may be in braces
	case s.options.Columns == "" && isFirst && bytes.HasPrefix(text, []byte("{")):
		return true // if it is bad JSON, the error should say so
	}
	return jsonStart.Match(text)
}

// withOpening returns the number of head[i], or of the line above if that is a lone "[".
func withOpening(head []delimited.Line, i int) int {
	if i > 0 && string(bytes.TrimSpace(head[i-1].Text)) == "[" {
		i--
	}
	return head[i].Number
}

// ifJSON matches where the JSON starts, if there is any.
func (s *sample) ifJSON(strength strength) match {
	if s.jsonLine == 0 {
		return match{}
	}
	return match{strength: strength, line: s.jsonLine}
}

// ifObject is a sure match if the file is JSON and its first object has all of some fields.
func (s *sample) ifObject(fields ...string) match {
	for _, name := range fields {
		if jsonscan.Member(s.object, name) == nil {
			return match{}
		}
	}
	return s.ifJSON(sure)
}

// objects scans the rest of the file.
func (r *reader) objects() *jsonscan.Scanner {
	return jsonscan.NewScanner(r.lines.Rest(), r.lines.Number+1, MaxLine)
}

// eachObject calls read with every object, which lasts until the next.
func (r *reader) eachObject(s *jsonscan.Scanner, read func(object []byte) error) error {
	head := r.lines.Head()
	hasLoneBracket := len(head) > 0 && string(bytes.TrimSpace(head[0].Text)) == "["
	for {
		object, err := s.Next()
		r.start = s.Line
		// A lone "[" above objects with no commas between them has always passed as a title.
		wasTitle := errors.Is(err, jsonscan.ErrOpenArray) && r.options.Names == ExactNames && hasLoneBracket && !s.SawComma
		if errors.Is(err, io.EOF) || wasTitle {
			return nil
		}
		if err == nil {
			err = read(object)
		}
		if err != nil {
			return r.atLine(err)
		}
	}
}
