package tracefile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/bench/internal/textfile"
)

// csvSets is a table in which a row is a transaction, and a cell lists keys:
//
//	txn,read_set,write_set
//	1,"alice,bob",bob
type csvSets struct{}

func init() {
	register(csvSets{}, "csv-sets", "a table with a transaction's read and write sets in each row")
}

// setsHeader wants both sets, or one with a name that is no op, as in the row "get,alice".
var setsHeader = delimited.Options{Score: func(names []string) int {
	columns := setColumns(names)
	isNoOp := func(c setColumn) bool { return len(c.name) > 2 && lookUpVerb([]byte(c.name)) == unknownVerb }
	switch {
	case len(names) < 2 || columns == nil:
		return 0
	case columns[0].side != columns[len(columns)-1].side && !slices.ContainsFunc(names, isNumber):
		return 2
	case slices.ContainsFunc(columns, isNoOp):
		return 1
	}
	return 0
}}

// A setColumn is a column that lists keys.
type setColumn struct {
	*field
	place int
}

// setColumns finds the columns that are named as the lists of JSON are, the reads first.
func setColumns(header []string) (columns []setColumn) {
	for place, name := range header {
		if f := newField(name, false); f.kind == setField || f.kind == synonymField || f.kind == additionField {
			columns = append(columns, setColumn{f, place})
		}
	}
	slices.SortStableFunc(columns, func(a, b setColumn) int { return int(a.side - b.side) })
	return columns
}

func (csvSets) recognize(s *sample) match {
	table := s.table(setsHeader)
	if table == nil || setsHeader.Score(table.Header) == 0 {
		return match{}
	}
	return match{strength: weak, line: table.Line, findsTitle: true}
}

func (csvSets) read(r *reader) error {
	table, err := delimited.Open(r.lines, setsHeader)
	if err != nil {
		return err
	}
	headerLine := table.Line
	r.start = headerLine
	r.noteTitle(table.Title)
	s := setsReader{rowReader: rowReader{reader: r}, onlyNumbers: true}
	if err := s.findColumns(table.Header); err != nil {
		return r.atLine(err)
	}
	if err := r.eachRow(table, s.takeRow); err != nil {
		return err
	}
	if err := s.addWaitingRows(); err != nil {
		return err
	}
	if s.onlyNumbers && r.Keys() > 0 && r.options.Format == "" && !slices.ContainsFunc(s.sets, isNamedAsKeys) {
		return textfile.Errorf(headerLine, "column %.40q never has more than one number, so it may be a count; if it lists keys, add --trace-format csv-sets", s.sets[0].name)
	}
	return nil
}

func isNamedAsKeys(c setColumn) bool {
	name := []byte(simplify(c.name))
	return bytes.Contains(name, []byte("set")) || bytes.Contains(name, []byte("key"))
}

type setsReader struct {
	rowReader
	sets   []setColumn
	layout *layout // of the txn and the table
	// The first rows wait until they have shown what separates the keys.
	waiting     []waitingRow
	waitingSize int
	cutter      *keyListCutter
	onlyNumbers bool
}

type waitingRow struct {
	line   int
	fields [][]byte
}

const maxWaiting = 1 << 20 // bytes

func (s *setsReader) findColumns(header []string) error {
	s.sets = setColumns(header)
	if s.sets == nil {
		return errors.New("the header has no column such as read_set or write_set")
	}
	others := slices.Clone(header)
	var main [2]*field // by side
	for i, c := range s.sets {
		if slices.ContainsFunc(s.sets[:i], func(earlier setColumn) bool { return simplify(earlier.name) == simplify(c.name) }) {
			return fmt.Errorf("the header has two columns named %.40q", c.name)
		}
		if c.kind != additionField {
			if main[c.side] != nil {
				return fmt.Errorf("both %.40q and %.40q could be the %s; keep one", main[c.side].name, c.name, c.side)
			}
			main[c.side] = c.field
		}
		if c.kind != setField {
			s.synonyms.add(fmt.Sprintf("column %.40q as %s", c.name, c.side))
		}
		others[c.place] = skipped
	}
	for _, name := range others {
		if f := newField(name, false); f.kind == misspeltField && main[f.side] == nil {
			return fmt.Errorf("column %.40q looks like a misspelling of %q; correct it", name, f.side)
		}
	}
	l, err := newLayout(others, nil, s.options.Names)
	if _, isMissing := errors.AsType[missingRole](err); err != nil && !isMissing {
		return err
	}
	l.places = [roleCount][]int{txnRole: l.places[txnRole], tableRole: l.places[tableRole]}
	l.changes, l.escapes = "", -1
	l.header = slices.Clone(header)
	for _, c := range s.sets {
		l.header[c.place] = ""
	}
	s.layout = l
	s.noteLayout(l, len(header), "column")
	return nil
}

func (s *setsReader) takeRow(fields [][]byte) error {
	if s.cutter != nil {
		return s.addSets(fields)
	}
	row := waitingRow{line: s.start}
	for _, field := range fields {
		row.fields, s.waitingSize = append(row.fields, bytes.Clone(field)), s.waitingSize+len(field)+1
	}
	if s.waiting = append(s.waiting, row); s.waitingSize < maxWaiting {
		return nil
	}
	return s.addWaitingRows()
}

func (s *setsReader) addWaitingRows() error {
	if s.cutter != nil {
		return nil
	}
	var cells [][]byte
	for _, row := range s.waiting {
		for _, c := range s.sets {
			cells = append(cells, fieldAt(row.fields, c.place))
		}
	}
	s.cutter = newKeyListCutter(cells)
	for _, row := range s.waiting {
		s.start = row.line
		if err := s.addSets(row.fields); err != nil {
			return s.atLine(err)
		}
	}
	return nil
}

func (s *setsReader) addSets(fields [][]byte) error {
	row, err := s.pick(s.layout, fields)
	if err != nil {
		return err
	}
	if row[txnRole] == nil && s.layout.has(txnRole) {
		return errNoTxn
	}
	if !slices.ContainsFunc(s.sets, func(c setColumn) bool { return c.place < len(fields) }) {
		return fmt.Errorf("the row ends before the column %.40q", s.sets[0].name)
	}
	txn := s.txnOf(&row)
	for _, c := range s.sets {
		cell := fieldAt(fields, c.place)
		s.onlyNumbers = s.onlyNumbers && (cell == nil || isNumber(string(cell)))
		if slices.Contains(emptySets, string(cell)) {
			s.skip(fmt.Sprintf("the cells %q, as empty sets", cell))
			continue
		}
		keys, err := s.cutter.split(s.reader, cell)
		if err != nil {
			return err
		}
		for i, key := range keys {
			if last := len(key) - 1; (cell[0] == '[' || cell[0] == '{') && last > 0 && key[0] == '\'' && key[last] == '\'' {
				keys[i] = key[1:last] // as Python prints a list
			}
		}
		if err := s.addAll(txn, row[tableRole], keys, c.side == writeSide); err != nil {
			return err
		}
	}
	return nil
}

// emptySets are what databases, Python and people write for no keys.
var emptySets = []string{"NULL", "null", `\N`, "None", "set()", "-"}
