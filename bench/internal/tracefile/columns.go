package tracefile

import (
	"fmt"
	"slices"
	"strings"
)

// A role is what a column means.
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

func (r role) isCalled(name string) bool { return strings.ToLower(name) == r.String() }

func (r role) hasSynonym(name string) bool { return slices.Contains(columnNames[r], simplify(name)) }

// A layout says what the columns of a table mean.
type layout struct {
	header []string // nil if the file has none
	// names are the columns' names, from the header or from --trace-columns.
	names []string
	// places has each role's columns. Several name a thing together, as a block and a
	// place in it name a transaction.
	places [roleCount][]int
	// everyOp is the op of all rows, in a table with no column for it.
	everyOp []byte
	// changes is the column that shows that every row writes, if one does.
	changes string
	// escapes is the place of escapedColumn, or -1.
	escapes int
	// beyondBasic says that BasicNames would have made something else of the header.
	beyondBasic bool
	// partitionsOptional says that the partition column may mean something else.
	partitionsOptional bool
}

func (l *layout) has(r role) bool { return l.places[r] != nil || r == opRole && l.everyOp != nil }

func (l *layout) hasOpAndKey() bool { return l.has(opRole) && l.has(keyRole) }

// roles counts the roles that have a column.
func (l *layout) roles() (n int) {
	for _, places := range l.places {
		n += min(len(places), 1)
	}
	return n
}

// roleAt returns a column's role, if it has one.
func (l *layout) roleAt(place int) (r role, found bool) {
	i := slices.IndexFunc(l.places[:], func(places []int) bool { return slices.Contains(places, place) })
	return role(i), i >= 0
}

// isFullHeader reports whether txn, op and key are all there under those names.
func isFullHeader(names []string) bool {
	has := func(r role) bool { return slices.ContainsFunc(names, r.isCalled) }
	return has(txnRole) && has(opRole) && has(keyRole)
}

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
func newLayout(header []string, choices []choice, known Names) (*layout, error) {
	l := &layout{header: header, names: slices.Clone(header)}
	err := l.choose(choices)
	// Files with a full header could be read before traces had partitions.
	l.partitionsOptional = isFullHeader(header) && !l.has(partitionRole)
	chosen := l.places
	for r := range roleCount {
		if twice := l.findByName(r, known); err == nil {
			err = twice
		}
	}
	if err == nil && known != ExactNames {
		err = l.checkSpelling()
	}
	if known == AnyNames {
		l.findFallbacks(chosen[txnRole] != nil)
	}
	l.escapes = slices.IndexFunc(l.names, func(name string) bool { return strings.EqualFold(name, escapedColumn) })
	switch {
	case err != nil:
		return l, err
	case !l.has(opRole):
		return l, missingRole(opRole)
	case !l.has(keyRole):
		return l, missingRole(keyRole)
	}
	return l, nil
}

type missingRole role

func (m missingRole) Error() string {
	text := fmt.Sprintf("the header has no column %s; say which it is with --trace-columns %[1]s=NAME", role(m))
	if role(m) == opRole {
		text += ", or give op=write or op=read for every row"
	}
	return text
}

// choose gives the chosen columns their roles. A column that had such a role's name
// already is then skipped.
func (l *layout) choose(choices []choice) (err error) {
	for i, name := range l.header {
		if slices.ContainsFunc(choices, func(c choice) bool { return strings.EqualFold(c.name, name) }) {
			l.names[i] = skipped
		}
	}
	for _, c := range choices {
		places := c.places(l.header)
		for _, place := range places {
			l.names[place] = c.name
		}
		r := role(slices.IndexFunc(columnNames[:], func(names []string) bool { return names[0] == c.name }))
		switch {
		case places == nil && r == opRole && lookUpVerb([]byte(c.column)).isAccess():
			l.everyOp = []byte(c.column)
		case places == nil:
			err = fmt.Errorf("the header has no column %.40q, which --trace-columns names", c.column)
		case c.name == skipped:
		case len(places) > 1 && strings.EqualFold(l.header[places[0]], l.header[places[1]]):
			l.places[r], err = places[:1], ambiguity(r, l.header[places[0]], l.header[places[1]])
		default:
			l.places[r] = places
		}
	}
	return err
}

// findByName finds the column of a role that the user has not chosen.
func (l *layout) findByName(r role, known Names) error {
	if l.has(r) {
		return nil
	}
	places := placesOf(l.names, r.isCalled)
	if places == nil && known != ExactNames {
		places = placesOf(l.names, r.hasSynonym)
	}
	if places == nil || r == partitionRole && (known == ExactNames || len(places) > 1) {
		return nil
	}
	l.places[r] = places[:1]
	if len(places) > 1 {
		return ambiguity(r, l.names[places[0]], l.names[places[1]])
	}
	return nil
}

// findFallbacks knows the columns of blockchains and of change capture.
func (l *layout) findFallbacks(txnIsChosen bool) {
	simple := make([]string, len(l.names))
	for place, name := range l.names {
		simple[place] = simplify(name)
	}
	// unused finds the column with the first of some names that has no role yet.
	unused := func(names []string) []int {
		for _, name := range names {
			if place := slices.Index(simple, name); place >= 0 {
				if _, taken := l.roleAt(place); !taken {
					return []int{place}
				}
			}
		}
		return nil
	}
	fill := func(r role, names []string) {
		if places := unused(names); places != nil && !l.has(r) {
			l.places[r], l.beyondBasic = places, true
		}
	}
	isOneOf := func(r role, names []string) bool {
		return len(l.places[r]) == 1 && slices.Contains(names, simplify(l.header[l.places[r][0]]))
	}

	if newValue := unused(newValueNames); newValue != nil && !l.has(opRole) {
		l.everyOp, l.changes, l.beyondBasic = []byte("write"), l.names[newValue[0]], true
	}
	for r, names := range fallbackNames {
		if role(r) != tableRole {
			fill(role(r), names)
		}
	}
	if l.changes != "" {
		fill(keyRole, accountNames) // a balance or a nonce has no slot
	}
	fill(tableRole, fallbackNames[tableRole])
	if isOneOf(keyRole, slotNames) {
		fill(tableRole, accountNames)
	}
	// Beside a plain txn a block may be a page of a disk, unless it leads the txn.
	if block := unused(blockNames); block != nil && len(l.places[txnRole]) == 1 {
		if txn := l.places[txnRole][0]; isOneOf(txnRole, placeInBlockNames) || block[0] < txn && !txnIsChosen {
			l.places[txnRole], l.beyondBasic = []int{block[0], txn}, true
		}
	}
}

func ambiguity(r role, first, second string) error {
	if strings.EqualFold(first, second) {
		return fmt.Errorf("the header has two columns named %s", strings.ToLower(first))
	}
	return fmt.Errorf("both %.40q and %.40q could be the %s; choose one with --trace-columns %s=NAME", first, second, r, r)
}

// checkSpelling refuses an unread column that is one slip away from a missing one.
func (l *layout) checkSpelling() error {
	for place, name := range l.names {
		if _, isRead := l.roleAt(place); isRead {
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

// noteLayout records the columns that go by another name, and those that are not read.
// The noun is "column" or "field".
func (r *reader) noteLayout(l *layout, width int, noun string) {
	for place := range width {
		role, isRead := l.roleAt(place)
		switch {
		case isRead && role.isCalled(l.names[place]) && len(l.places[role]) == 1, place == l.escapes:
		case isRead && len(l.places[role]) == 1:
			r.synonyms.add(fmt.Sprintf("%s %.40q as %s", noun, l.names[place], role))
		case isRead:
			r.synonyms.add(fmt.Sprintf("%s %s as part of the %s", noun, l.describe(place), role))
		case place < len(l.header) && l.header[place] != "" || place >= len(l.names) || l.names[place] != skipped:
			r.passedOver.add(noun + " " + l.describe(place))
		}
	}
	if l.changes != "" {
		r.synonyms.add(fmt.Sprintf("every row as a write, since there is a %s %.40q and no op", noun, l.changes))
	}
	if !l.has(txnRole) {
		r.noteOnce("there is no txn " + noun + ", so each row is one transaction")
	}
}

// describe gives a column's name, or else its number.
func (l *layout) describe(place int) string {
	_, isRead := l.roleAt(place)
	switch {
	case place < len(l.header) && l.header[place] != "":
		return fmt.Sprintf("%.40q", l.header[place])
	case place < len(l.names) && l.names[place] != "" && !isRead:
		return fmt.Sprintf("%.40q", l.names[place])
	}
	return fmt.Sprint(place + 1)
}
