package tracefile

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A role is what a CSV column means.
type role int

const (
	txnRole role = iota
	opRole
	keyRole
	tableRole
	partitionRole
	roleCount
)

func (r role) String() string { return columnNames[r][0] }

// absent is the place of a role that no column has.
const absent = -1

// skipped is the name, in --trace-columns, of a column that is not to be read.
const skipped = "_"

// A layout says how to read the rows of a CSV file.
type layout struct {
	delimiter byte
	header    []string // nil if the file has none
	width     int      // the most fields that a row may have
	// names are the columns' names, from the header or from --trace-columns.
	names  []string
	places [roleCount]int
	// partitionsOptional says that the partition column may mean something else.
	partitionsOptional bool
}

func (l *layout) has(r role) bool { return l.places[r] != absent }

func (l *layout) hasOpAndKey() bool { return l.has(opRole) && l.has(keyRole) }

// roles counts the roles that have a column.
func (l *layout) roles() (n int) {
	for r := range roleCount {
		if l.has(r) {
			n++
		}
	}
	return n
}

// isFullHeader reports whether txn, op and key are all there under those names.
func isFullHeader(names []string) bool {
	has := func(r role) bool { return len(placesOf(names, r.isCalled)) > 0 }
	return has(txnRole) && has(opRole) && has(keyRole)
}

func (r role) isCalled(name string) bool { return strings.ToLower(name) == r.String() }

func (r role) hasSynonym(name string) bool { return slices.Contains(columnNames[r], simplify(name)) }

func placesOf(names []string, matches func(string) bool) (places []int) {
	for i, name := range names {
		if matches(name) {
			places = append(places, i)
		}
	}
	return places
}

// newLayout gives each role its column: the one that the user chose, or else the one
// with the role's own name, or else one with a synonym. Even with an error it
// returns what it found, which shows how much the line is like a header.
func newLayout(header []string, choices []choice, exact bool) (*layout, error) {
	l := &layout{names: slices.Clone(header), width: len(header)}
	choiceErr := l.rename(choices)
	chosen := func(r role) bool {
		return slices.ContainsFunc(choices, func(c choice) bool { return c.name == r.String() })
	}
	// Files with a full header could be read before traces had partitions.
	l.partitionsOptional = isFullHeader(header) && !chosen(partitionRole)

	var twice error
	for r := range roleCount {
		places := placesOf(l.names, r.isCalled)
		if len(places) == 0 && !exact {
			places = placesOf(l.names, r.hasSynonym)
		}
		if r == partitionRole && !chosen(r) && (exact || len(places) > 1) {
			places = nil
		}
		l.places[r] = absent
		if len(places) > 0 {
			l.places[r] = places[0]
		}
		if len(places) > 1 {
			twice = ambiguity(r, l.names[places[0]], l.names[places[1]])
		}
	}
	switch {
	case choiceErr != nil:
		return l, choiceErr
	case twice != nil:
		return l, twice
	case !exact:
		if err := l.checkSpelling(); err != nil {
			return l, err
		}
	}
	for _, r := range []role{opRole, keyRole} {
		if !l.has(r) {
			return l, fmt.Errorf("the header has no column %s; say which it is with --trace-columns %s=NAME", r, r)
		}
	}
	return l, nil
}

func ambiguity(r role, first, second string) error {
	if strings.EqualFold(first, second) {
		return fmt.Errorf("the header has two columns named %s", strings.ToLower(first))
	}
	return fmt.Errorf("both %.40q and %.40q could be the %s; choose one with --trace-columns %s=NAME", first, second, r, r)
}

// rename gives the chosen columns their roles' names. A column that had such a
// name already is then skipped.
func (l *layout) rename(choices []choice) (err error) {
	header := slices.Clone(l.names)
	for i, name := range header {
		if slices.ContainsFunc(choices, func(c choice) bool { return strings.EqualFold(c.name, name) }) {
			l.names[i] = skipped
		}
	}
	for _, c := range choices {
		places := placesOf(header, func(name string) bool { return strings.EqualFold(name, c.column) })
		if len(places) == 0 {
			err = fmt.Errorf("the header has no column %.40q, which --trace-columns names", c.column)
		}
		for _, place := range places {
			l.names[place] = c.name
		}
	}
	return err
}

// checkSpelling refuses an unread column that is one slip away from a missing one.
func (l *layout) checkSpelling() error {
	for place, name := range l.names {
		if slices.Contains(l.places[:], place) {
			continue
		}
		for r := range roleCount {
			if !l.has(r) && !r.hasSynonym(name) && misspells(simplify(name), columnNames[r]) {
				return &misspelling{name, r}
			}
		}
	}
	return nil
}

type misspelling struct {
	column string
	meant  role
}

func (m *misspelling) Error() string {
	return fmt.Sprintf("column %.40q looks like a misspelling of %s; correct it, or give --trace-columns %s=%s to read it, or --trace-names exact to pass it over",
		m.column, m.meant, m.meant, m.column)
}

// A columnsFlag is the value of --trace-columns, which has one of two forms.
type columnsFlag struct {
	inOrder *layout  // from "_,key,op"
	byName  []choice // from "key=url,op=method"
}

// A choice gives a column of the header a role's name, or the name "_".
type choice struct{ name, column string }

func parseColumnsFlag(text string) (flag columnsFlag, err error) {
	if text == "" {
		return flag, nil
	}
	items := strings.Split(text, ",")
	for i, item := range items {
		items[i] = strings.TrimSpace(item)
	}
	if strings.Contains(text, "=") {
		flag.byName, err = parseChoices(items)
	} else {
		flag.inOrder, err = parseOrder(items)
	}
	return flag, err
}

func parseOrder(items []string) (*layout, error) {
	l, err := newLayout(items, nil, false)
	if slip, ok := errors.AsType[*misspelling](err); ok {
		return nil, fmt.Errorf("%q looks like a misspelling of %s; write _ for a column to skip", slip.column, slip.meant)
	}
	if err != nil {
		return nil, errors.New("it needs one op and one key, and may have one txn, table and partition, as in _,key,op")
	}
	l.partitionsOptional = false
	return l, nil
}

func parseChoices(items []string) (choices []choice, err error) {
	for _, item := range items {
		name, column, _ := strings.Cut(item, "=")
		c := choice{strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(column)}
		isRole := slices.ContainsFunc(columnNames[:], func(names []string) bool { return names[0] == c.name })
		if c.column == "" || !isRole && c.name != skipped {
			return nil, fmt.Errorf("%.40q is not of the form key=NAME, with txn, op, key, table, partition or _ on the left", item)
		}
		for _, earlier := range choices {
			if isRole && earlier.name == c.name || strings.EqualFold(earlier.column, c.column) {
				return nil, fmt.Errorf("%s=%s and %s=%s overlap; a column has one meaning, and a meaning one column", earlier.name, earlier.column, c.name, c.column)
			}
		}
		choices = append(choices, c)
	}
	return choices, nil
}
