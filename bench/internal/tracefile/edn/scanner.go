package edn

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// A Scanner finds the maps of a file, whether they are one to a line, spread over
// lines, or in a vector or a list.
type Scanner struct {
	// Line is where the last map, or the fault, starts.
	Line int

	in    io.Reader
	limit int
	text  []byte // text[at:] is yet to be scanned, and starts in Line
	at    int
	size  int  // of the last map, which is still at the start of that
	ended bool // text has all that is left
	open  byte // the bracket round the maps, if there is one
}

// NewScanner scans text that starts at some line, for maps of up to limit bytes.
func NewScanner(text io.Reader, line, limit int) *Scanner {
	return &Scanner{Line: line, in: text, limit: limit}
}

// Next returns the next map, or io.EOF. It lasts until the next call.
func (s *Scanner) Next() (Value, error) {
	s.advance(s.at + s.size)
	s.size = 0
	for {
		start, end, err := nextToken(s.text, s.at)
		if err == nil && start < end && isOneOf(s.text[start], "{#") {
			start, end, err = cut(s.text, start)
		}
		// What reaches the end of the text may go on beyond it.
		if end == len(s.text) && !s.ended && end-s.at <= s.limit {
			if err := s.readMore(); err != nil {
				return nil, err
			}
			continue
		}
		isLong := end-s.at > s.limit
		s.advance(start)
		switch token := Value(s.text[start:end]); {
		case isLong:
			return nil, fmt.Errorf("the map is longer than the limit of %d bytes", s.limit)
		case err != nil:
			return nil, err
		case start == len(s.text) && s.open != 0:
			return nil, ErrUnfinished
		case start == len(s.text):
			return nil, io.EOF
		case token.IsMap():
			s.size = len(token)
			return token, nil
		case len(token) == 1 && token.IsList() && s.open == 0:
			s.open = token[0]
		case s.open != 0 && string(token) == string(closingOf(s.open)):
			s.open = 0
		case string(token) == "```": // the end of a block of Markdown
		case len(token) > 0:
			return nil, fmt.Errorf("%.40q is not a map", token)
		}
		s.advance(end)
	}
}

func (s *Scanner) advance(to int) {
	s.Line += bytes.Count(s.text[s.at:to], []byte("\n"))
	s.at = to
}

// readMore at least doubles the text that is yet to be scanned, so that scanning it
// again each time costs no more than twice its size in all.
func (s *Scanner) readMore() error {
	s.text, s.at = append(s.text[:0], s.text[s.at:]...), 0
	have, more := len(s.text), max(len(s.text), 1<<16)
	s.text = slices.Grow(s.text, more)
	n, err := io.ReadFull(s.in, s.text[have:have+more])
	s.text = s.text[:have+n]
	s.ended = err != nil
	// A damaged file gives a wrapped ErrUnexpectedEOF. The bare one is ReadFull's own.
	if errors.Is(err, io.EOF) || err == io.ErrUnexpectedEOF {
		return nil
	}
	return err
}
