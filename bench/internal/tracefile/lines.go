package tracefile

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/contend-db/contend/bench/internal/textfile"
)

// A line is a line of the file, without its ending.
type line struct {
	number int
	text   []byte
}

// lines reads a file line by line. A pipe cannot be read twice, so the lines that
// were read to find the format can be put back.
type lines struct {
	line // the current one; its text lasts until the next is read
	in   *bufio.Reader
	// putBack comes before the rest of in. A gap in its numbers is blank lines.
	putBack []line
	// cut says that text is only the start of a line that is longer than MaxLine.
	cut    bool
	ended  bool // the line's ending has been read
	buffer []byte
	err    error // why reading stopped; io.EOF at the end
}

// next moves to the next line, and reports whether there is one.
func (l *lines) next() bool { return l.nextOrCut() && l.isWhole() }

// isWhole stops the reading if the current line is too long.
func (l *lines) isWhole() bool {
	if l.cut {
		l.err = textfile.Errorf(l.number, "the line is longer than the limit of %d bytes", MaxLine)
	}
	return !l.cut
}

// nextOrCut is next for a line that may be a whole JSON array, of any length.
func (l *lines) nextOrCut() bool {
	if len(l.putBack) > 0 {
		l.line = line{number: l.number + 1}
		if l.putBack[0].number == l.number {
			l.line, l.putBack = l.putBack[0], l.putBack[1:]
		}
		return true
	}
	if l.err != nil {
		return false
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
		if len(text) == 0 || l.broken() {
			return false
		}
	}
	l.line = line{l.number + 1, bytes.TrimSuffix(text, []byte("\n"))}
	l.cut = len(l.text) > MaxLine
	l.ended = len(l.text) < len(text)
	return true
}

// broken reports whether reading stopped before the end of the file.
func (l *lines) broken() bool { return l.err != nil && !errors.Is(l.err, io.EOF) }

// goBackTo makes the given lines, the last that were read, the next to be read.
func (l *lines) goBackTo(read []line) {
	if len(read) > 0 {
		l.putBack, l.number = read, read[0].number-1
	}
}

// rest returns the text from the start of the current line to the end of the file.
func (l *lines) rest() io.Reader {
	text := bytes.Clone(l.text)
	if l.ended {
		text = append(text, '\n')
	}
	return io.MultiReader(bytes.NewReader(text), l.in)
}
