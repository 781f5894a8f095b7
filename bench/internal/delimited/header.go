package delimited

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/textfile"
)

// Options say how to find a table's header.
type Options struct {
	// Score says how much some names look like the header; zero is not at all. The
	// line and the delimiter with the highest score win, and of equals the first.
	Score func(names []string) int
	// Spaces lets spaces separate the fields too.
	Spaces bool
	// Comments passes over the lines that start with "#".
	Comments bool
}

// A Start is where a table starts.
type Start struct {
	Line  int // the header's; zero if there is none
	Score int
	// Printed says that a database's client printed the table, which is unmistakable.
	Printed bool

	names     []string
	delimiter byte
	cutter    cutter
}

// ErrNoHeader says that no line of the head has a score.
var ErrNoHeader = errors.New("there is no header")

// Open finds the table in the head of some lines, and reads its header.
func Open(lines *Lines, options Options) (*Table, error) {
	head := lines.Head()
	start := Find(head, options)
	if start.Line == 0 {
		if err := lines.Err(); err != nil {
			return nil, err
		}
		first := 1
		if len(head) > 0 {
			first = head[0].Number
		}
		return nil, textfile.Errorf(first, "%w", ErrNoHeader)
	}
	t := &Table{Header: start.names, Delimiter: start.delimiter, Printed: start.Printed, Line: start.Line, lines: lines, cutter: start.cutter, comments: options.Comments}
	t.Title = slices.DeleteFunc(lines.SkipTo(start.Line), func(l Line) bool {
		text := bytes.TrimSpace(l.Text)
		return isRule(text) || sepLine.Match(l.Text) || options.Comments && bytes.HasPrefix(text, []byte("#"))
	})
	lines.Next() // the header
	if e, ok := t.cutter.(*expanded); ok {
		if err := e.readFirstRow(lines); err != nil {
			return nil, textfile.Errorf(t.Line, "%w", err)
		}
		t.Header = e.names
	}
	t.Width = len(t.Header)
	for i, name := range t.Header {
		if name != "" {
			t.named = i + 1
		}
	}
	return t, t.Err()
}

// sepLine is how a file tells Excel its delimiter.
var sepLine = regexp.MustCompile(`(?i)^"?sep=([[:punct:]\t ])"?[,;\t ]*$`)

// Find looks for a table's header in the head of a file.
func Find(head []Line, options Options) (best Start) {
	delimiters := Delimiters
	if options.Spaces {
		delimiters += " "
	}
	for i, line := range head {
		text := bytes.TrimSpace(line.Text)
		if len(text) == 0 || len(text) > maxHeader || options.Comments && text[0] == '#' {
			continue
		}
		if sep := sepLine.FindSubmatch(line.Text); sep != nil {
			delimiters = string(sep[1]) + strings.ReplaceAll(delimiters, string(sep[1]), "")
			continue
		}
		if e := newExpanded(text); e != nil {
			return Start{Line: line.Number, Printed: true, delimiter: '|', cutter: e}
		}
		// The query above a printed table names the same columns, so the table wins a tie.
		if g, names := newGrid(head[i:]); g != nil {
			if score := options.Score(names); score > 0 && score >= best.Score {
				return Start{line.Number, score, true, names, '|', g}
			}
		}
		for _, delimiter := range []byte(delimiters) {
			names := FieldsOf(line.Text, delimiter)
			if score := options.Score(names); score > best.Score {
				best = Start{line.Number, score, false, names, delimiter, &Splitter{Delimiter: delimiter}}
			}
		}
	}
	return best
}
