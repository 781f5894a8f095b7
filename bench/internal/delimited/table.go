// Package delimited reads tables of text as people save and paste them: CSV with any
// usual delimiter, and the output of psql, mysql and their like.
//
// It finds the header below any title, and gives the rows with their line numbers.
// It leaves out blank rows, repeated headers, rules and row counts. The caller knows
// what the columns mean, so it says how much a line looks like the header:
//
//	table, err := delimited.Open(delimited.NewLines(text), delimited.Options{Score: knownNames})
//	for table.Next() {
//		use(table.Line, table.Fields)
//	}
//	err = table.Err()
package delimited

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/contend-db/contend/bench/internal/textfile"
)

// A Table is a table that is being read.
type Table struct {
	Header []string // nil if there is none
	// Delimiter separates the fields. It is '|' in a table that a database's client printed.
	Delimiter byte
	// Printed says that a database's client printed the table.
	Printed bool
	// Width is the number of columns.
	Width int
	// Title has the lines above the table.
	Title []Line
	// Notes say what was passed over among and below the rows, so far.
	Notes []string

	// Line is where the current row starts. Before the first row it is the header's.
	Line int
	// Fields are the current row's, trimmed. They last until the next row, and may be
	// fewer than the columns. Any beyond the columns are empty.
	Fields [][]byte

	lines    *Lines
	cutter   cutter
	named    int // the columns up to the last that has a name
	comments bool
	rows     int // since the last row count
	err      error
}

// A cutter knows one way to lay out a row.
type cutter interface {
	// cut returns the fields of the row that starts on a line, which may go on in more.
	cut(line []byte, more *Lines) ([][]byte, error)
}

// Headerless reads the rest of some lines as rows of up to so many fields.
func Headerless(lines *Lines, delimiter byte, width int) *Table {
	return &Table{Delimiter: delimiter, lines: lines, cutter: &Splitter{Delimiter: delimiter}, Width: width}
}

// Next moves to the next row, and reports whether there is one.
func (t *Table) Next() bool {
	if first, ok := t.cutter.(*expanded); ok && first.takeFirstRow(t) {
		return true
	}
	for t.err == nil && t.lines.Next() {
		t.Line = t.lines.Number
		if t.passesOver(bytes.TrimSpace(t.lines.Text)) {
			continue
		}
		fields, err := t.cutter.cut(t.lines.Text, t.lines)
		switch {
		case err != nil:
			t.err = textfile.Errorf(t.Line, "%w", err)
		case len(fields) > t.Width && slices.ContainsFunc(fields[t.Width:], isFilled):
			t.err = textfile.Errorf(t.Line, "the row has %d fields and the file %d columns; put a value that has %q in quotes", len(fields), t.Width, t.Delimiter)
		case slices.ContainsFunc(fields, isFilled) && !t.repeatsHeader(fields):
			t.Fields = fields
			t.rows++
			return true
		}
	}
	return false
}

// Err says why the rows stopped before the end of the file, if they did. It names the line.
func (t *Table) Err() error {
	if err := t.lines.Err(); err != nil {
		return err
	}
	return t.err
}

func isFilled(field []byte) bool { return len(field) > 0 }

// repeatsHeader spots the second header of files that were joined end to end.
func (t *Table) repeatsHeader(fields [][]byte) bool {
	if t.named == 0 || len(fields) < t.named {
		return false
	}
	for i, name := range t.Header[:t.named] {
		if name != "" && !bytes.EqualFold([]byte(name), bytes.TrimPrefix(fields[i], []byte("\ufeff"))) {
			return false
		}
	}
	return true
}

// passesOver reports whether a trimmed line is no row.
func (t *Table) passesOver(text []byte) bool {
	if len(text) == 0 || t.comments && text[0] == '#' || isRule(text) || IsFence(text) {
		return true
	}
	if count, ok := rowCount(text); ok {
		if count == t.rows {
			t.notef("passed over line %d, a row count", t.Line)
		} else {
			t.notef("line %d counts %d rows, but %d stand above it", t.Line, count, t.rows)
		}
		t.rows = 0
		return true
	}
	// In CSV a key could look like a prompt, so there it counts only between tables.
	_, isCSV := t.cutter.(*Splitter)
	if (!isCSV || t.rows == 0 && t.Notes != nil || bytes.HasPrefix(text, []byte("Time: "))) && isChatter(text) {
		t.notef("passed over line %d: %.60q", t.Line, text)
		return true
	}
	return false
}

const maxNotes = 10

func (t *Table) notef(format string, args ...any) {
	if len(t.Notes) < maxNotes {
		t.Notes = append(t.Notes, fmt.Sprintf(format, args...))
	} else if len(t.Notes) == maxNotes {
		t.Notes = append(t.Notes, fmt.Sprintf("passed over more row counts and prompts, from line %d on", t.Line))
	}
}
