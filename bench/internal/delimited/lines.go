package delimited

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/contend-db/contend/bench/internal/textfile"
)

const (
	// MaxLine is the limit of a line, and of a row that goes on over several.
	MaxLine = 16 << 20
	// HeadLines is how many lines that are not blank are looked at to find a file's form.
	HeadLines = 20
)

// A Line is a line of a file, without its ending.
type Line struct {
	Number int
	Text   []byte
}

// Lines reads text line by line. A pipe cannot be read twice, so it can look ahead.
type Lines struct {
	Line // the current one; its text lasts until the next is read

	in     *bufio.Reader
	ahead  []Line // these come before the rest of in; a gap in their numbers is blank lines
	taken  int    // how many lines have been taken from in
	ended  bool   // the ending of the last of them has been taken too
	buffer []byte
	err    error // why reading stopped; io.EOF at the end
}

// NewLines reads text whose lines end in "\n", as package textfile gives it.
func NewLines(text io.Reader) *Lines { return &Lines{in: bufio.NewReaderSize(text, 1<<16)} }

// Head returns the next HeadLines lines that are not blank, and leaves them to be
// read. It ends early with the start of a line that is longer than MaxLine.
func (l *Lines) Head() []Line {
	for len(l.ahead) < HeadLines && (len(l.ahead) == 0 || len(l.ahead[len(l.ahead)-1].Text) <= MaxLine) {
		text, ok := l.take()
		if !ok {
			break
		}
		if len(text) > MaxLine || !isBlank(text) {
			l.ahead = append(l.ahead, Line{l.taken, bytes.Clone(text)})
		}
	}
	return l.ahead
}

// SkipTo makes a line of the head the next one, and returns those that come before it.
func (l *Lines) SkipTo(number int) (skipped []Line) {
	for len(l.ahead) > 0 && l.ahead[0].Number < number {
		skipped, l.ahead = append(skipped, l.ahead[0]), l.ahead[1:]
	}
	l.Number = number - 1
	return skipped
}

// Next moves to the next line, and reports whether there is one.
func (l *Lines) Next() bool {
	var text []byte
	switch {
	case len(l.ahead) > 0 && l.ahead[0].Number == l.Number+1:
		text, l.ahead = l.ahead[0].Text, l.ahead[1:]
	case l.Number < l.taken: // a blank line that Head took
	default:
		var ok bool
		if text, ok = l.take(); !ok {
			return false
		}
	}
	l.Line = Line{l.Number + 1, text}
	if len(text) > MaxLine {
		l.err = textfile.Errorf(l.Number, "the line is longer than the limit of %d bytes", MaxLine)
		return false
	}
	return true
}

// take reads a line, or just over MaxLine bytes of it.
func (l *Lines) take() (text []byte, ok bool) {
	if l.err != nil {
		return nil, false
	}
	text, err := l.in.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		l.buffer = append(l.buffer[:0], text...)
		for errors.Is(err, bufio.ErrBufferFull) && len(l.buffer) <= MaxLine {
			text, err = l.in.ReadSlice('\n')
			l.buffer = append(l.buffer, text...)
		}
		text = l.buffer
	}
	if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
		l.err = err
		if len(text) == 0 || l.Err() != nil {
			return nil, false
		}
	}
	l.taken++
	text, l.ended = bytes.CutSuffix(text, []byte("\n"))
	return text, true
}

// Err says why reading stopped before the end of the text, if it did.
func (l *Lines) Err() error {
	if errors.Is(l.err, io.EOF) {
		return nil
	}
	return l.err
}

// Rest returns all that follows the current line, for a syntax that has no use for
// lines. Its lines may have any length.
func (l *Lines) Rest() io.Reader {
	var parts []io.Reader
	at := l.Number + 1
	moveTo := func(number int) {
		parts = append(parts, bytes.NewReader(bytes.Repeat([]byte("\n"), max(number-at, 0))))
		at = number
	}
	for _, line := range l.ahead {
		moveTo(line.Number)
		parts = append(parts, bytes.NewReader(line.Text))
	}
	if l.ended {
		moveTo(l.taken + 1)
	}
	return io.MultiReader(append(parts, l.in)...)
}

func isBlank(text []byte) bool { return len(bytes.TrimSpace(text)) == 0 }
