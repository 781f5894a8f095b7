package tracefile

import (
	"errors"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/bench/internal/textfile"
)

// csvRows is a table in which a row is one access. Our own CSV is one:
//
//	txn,op,key
//	1,r,alice
type csvRows struct{}

func init() { register(csvRows{}, "csv", "a table with an access in each row") }

func (csvRows) takesColumns() {}

// The scores of a header, above those of near misses, which score a point for a role.
// A title such as "Columns: txn, op, key" looks like a loose header, so a full one
// below it wins.
const (
	fallbackHeader = int(roleCount) + 1 + iota
	looseHeader
	fullHeader
)

func headerOptions(options Options, choices []choice) delimited.Options {
	return delimited.Options{Spaces: choices != nil, Score: func(names []string) int {
		if len(names) < 2 && choices == nil {
			return 0
		}
		l, _ := newLayout(names, choices, options.Names) // a faulty header is still the header
		switch {
		case choices == nil && isFullHeader(names):
			return fullHeader
		case l.hasOpAndKey() && l.beyondBasic:
			if basic, _ := newLayout(names, choices, BasicNames); !basic.hasOpAndKey() {
				return fallbackHeader
			}
			return looseHeader
		case l.hasOpAndKey():
			return looseHeader
		case len(names) < 2:
			return 0
		}
		return l.roles()
	}}
}

func (csvRows) recognize(s *sample) match {
	options := headerOptions(s.options, s.columns.byName)
	table := s.table(options)
	if table == nil {
		return match{}
	}
	m := match{strength: nearMiss, line: table.Line, findsTitle: true}
	switch score := options.Score(table.Header); {
	case score == fullHeader, score >= fallbackHeader && table.Printed:
		m.strength = sure
	case score >= fallbackHeader:
		m.strength = likely
	}
	return m
}

// table opens the sample as a table. It returns nil if there is none.
func (s *sample) table(options delimited.Options) *delimited.Table {
	if s.jsonLine == s.head[0].Number {
		return nil // it would be slow to try long lines of JSON as headers
	}
	table, _ := delimited.Open(s.lines(), options) // reading the file reports any fault
	return table
}

func (csvRows) read(r *reader) error {
	open := r.openByHeader
	if r.columns.inOrder != nil {
		open = r.openByPosition
	}
	table, l, err := open()
	if err != nil {
		return err
	}
	r.noteTitle(table.Title)
	r.noteLayout(l, table.Width, "column")
	r.partitions.given, r.partitions.optional = l.has(partitionRole), l.partitionsOptional
	rows := rowReader{reader: r}
	err = r.eachRow(table, func(fields [][]byte) error { return rows.addRow(l, fields) })
	// Stores and results hold the digests of plain CSV, whose keys are numbered row by row.
	r.numbersKeysAsRead = !table.Printed && !rows.beyondBasic && !l.beyondBasic
	return err
}

// eachRow calls read with every row of a table.
func (r *reader) eachRow(table *delimited.Table, read func(fields [][]byte) error) error {
	for table.Next() {
		r.start = table.Line
		if err := read(table.Fields); err != nil {
			return r.atLine(err)
		}
	}
	r.notices = append(r.notices, table.Notes...)
	return table.Err()
}

func (r *reader) openByHeader() (*delimited.Table, *layout, error) {
	first := r.lines.Head()[0].Number
	table, err := delimited.Open(r.lines, headerOptions(r.options, r.columns.byName))
	if errors.Is(err, delimited.ErrNoHeader) {
		return nil, nil, textfile.Errorf(first, "no header has the columns op and key, or those that --trace-columns names; for a file with no header, list them in order, as in _,key,op")
	} else if err != nil {
		return nil, nil, err
	}
	r.start = table.Line
	l, err := newLayout(table.Header, r.columns.byName, r.options.Names)
	return table, l, r.atLine(err)
}

// openByPosition opens a table whose columns --trace-columns lists in order.
//
// The data starts at the first line that has a known verb as its op. A line before
// it that has a key and an op is the header. But if there are two such lines, or it
// has a number in it, it is data with an unknown verb, and must not be skipped.
func (r *reader) openByPosition() (*delimited.Table, *layout, error) {
	l, head := r.columns.inOrder, r.lines.Head()
	l.header = nil
	op := l.places[opRole][0]
	needed := max(op, slices.Max(l.places[keyRole])) + 1
	wideEnough := delimited.Options{Score: func(names []string) int { return min(len(names)/needed, 1) }}
	if delimited.Find(head, wideEnough).Printed {
		table, err := delimited.Open(r.lines, wideEnough)
		if err == nil {
			l.header = table.Header
		}
		return table, l, err
	}
	first, delimiter, found := findFirstRow(head, op, needed)
	if !found {
		return nil, nil, textfile.Errorf(head[0].Number, "--trace-columns puts op in column %d, but no line here has a verb such as r, w, get or set there", op+1)
	}
	for i, before := range head[:first] {
		fields := delimited.FieldsOf(before.Text, delimiter)
		if len(fields) < needed || fields[op] == "" {
			continue
		}
		if l.header != nil || slices.ContainsFunc(fields, isNumber) {
			first = i
			break
		}
		l.header = fields
	}
	width := max(len(l.names), len(l.header), len(delimited.FieldsOf(head[first].Text, delimiter)))
	table := delimited.Headerless(r.lines, delimiter, width)
	table.Title = r.lines.SkipTo(head[first].Number)
	return table, l, nil
}

// findFirstRow finds the first line with a verb as its op, and so the delimiter.
func findFirstRow(head []delimited.Line, op, needed int) (first int, delimiter byte, found bool) {
	for i, row := range head {
		for _, delimiter := range []byte(delimited.Delimiters + " ") {
			if fields := delimited.FieldsOf(row.Text, delimiter); len(fields) >= needed && lookUpVerb([]byte(fields[op])).isAccess() {
				return i, delimiter, true
			}
		}
	}
	return 0, 0, false
}

func isNumber(field string) bool {
	return strings.ContainsAny(field, "0123456789") && strings.Trim(field, "-+.:0123456789") == ""
}
