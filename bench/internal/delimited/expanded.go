package delimited

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
)

// An expanded cuts the rows that psql prints after \x, and mysql after \G. A row is
// a heading, and then a line for each column:
//
//	-[ RECORD 1 ]        *************************** 1. row ***************************
//	txn | 1              txn: 1
//	key | a              key: a
type expanded struct {
	separator []byte // nil for a bar of any kind
	names     []string
	// The first row is read with the header, since it gives the names.
	first [][]byte
}

var (
	psqlHeading      = regexp.MustCompile(`^[-+─═┌├╔╠╒╞╓╟]+\[ RECORD \d+ \]`)
	psqlPlainHeading = regexp.MustCompile(`^\* Record \d+$`)
	mysqlHeading     = regexp.MustCompile(`^\*+ \d+\. row \*+$`)
)

// newExpanded returns the cutter for a row with this trimmed heading, or nil.
func newExpanded(heading []byte) *expanded {
	switch {
	case psqlHeading.Match(heading):
		return &expanded{}
	case psqlPlainHeading.Match(heading):
		return &expanded{separator: []byte(" ")}
	case mysqlHeading.Match(heading):
		return &expanded{separator: []byte(":")}
	}
	return nil
}

func (e *expanded) readFirstRow(lines *Lines) (err error) {
	e.names, e.first, err = e.readRow(lines)
	return err
}

func (e *expanded) takeFirstRow(t *Table) bool {
	if e.first == nil {
		return false
	}
	t.Fields, e.first = e.first, nil
	t.rows++
	return true
}

func (e *expanded) cut(heading []byte, more *Lines) ([][]byte, error) {
	if newExpanded(bytes.TrimSpace(heading)) == nil {
		return nil, fmt.Errorf("%.40q belongs to no record", heading)
	}
	names, fields, err := e.readRow(more)
	if err == nil && !slices.Equal(names, e.names) {
		err = fmt.Errorf("this record has the columns %.40q, and the first has %.40q", names[:min(len(names), 10)], e.names[:min(len(e.names), 10)])
	}
	return fields, err
}

// readRow reads the lines below a heading, up to the first that is no part of the row.
func (e *expanded) readRow(lines *Lines) (names []string, fields [][]byte, err error) {
	for size := 0; size <= MaxLine; size += len(lines.Text) {
		ahead := lines.Head()
		if len(ahead) == 0 {
			return names, fields, nil
		}
		name, value, ok := e.cutLine(bytes.TrimSpace(ahead[0].Text))
		if !ok || len(name) == 0 && fields == nil {
			return names, fields, nil
		}
		lines.SkipTo(ahead[0].Number)
		lines.Next()
		if len(name) > 0 {
			names, fields = append(names, string(name)), append(fields, value)
			continue
		}
		above, _ := cutMark(fields[len(fields)-1])
		above = bytes.TrimRight(above, " ")
		fields[len(fields)-1] = append(append(above, '\n'), value...)
	}
	return nil, nil, errLongRow
}

// cutLine cuts a trimmed line. The name is empty where the value above goes on.
func (e *expanded) cutLine(text []byte) (name, value []byte, ok bool) {
	if len(text) == 0 || newExpanded(text) != nil || isRule(text) || isChatter(text) {
		return nil, nil, false
	}
	if _, isCount := rowCount(text); isCount {
		return nil, nil, false
	}
	separator := e.separator
	if separator == nil {
		text, _ = withoutBorder(text)
		if separator = firstBar(text); separator == nil {
			return nil, nil, false
		}
	}
	name, value, ok = bytes.Cut(text, separator)
	return bytes.TrimSpace(name), bytes.TrimSpace(value), ok || separator[0] == ' '
}
