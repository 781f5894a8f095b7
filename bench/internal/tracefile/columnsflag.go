package tracefile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A columnsFlag is the value of --trace-columns, which has one of two forms.
type columnsFlag struct {
	inOrder *layout  // from "_,key,op"
	byName  []choice // from "key=url,op=method"
}

// A choice gives a role's name, or the name "_", to a column of the header. It may
// give it to several, as in txn=block+index.
type choice struct{ name, column string }

// skipped is the name, in --trace-columns, of a column that is not to be read.
const skipped = "_"

// places finds a choice's columns in a header. It returns nil if one is missing.
func (c choice) places(header []string) []int {
	find := func(column string) []int {
		return placesOf(header, func(name string) bool { return strings.EqualFold(name, strings.TrimSpace(column)) })
	}
	places := find(c.column)
	if places != nil {
		return places
	}
	for part := range strings.SplitSeq(c.column, "+") {
		found := find(part)
		if len(found) != 1 {
			return nil
		}
		places = append(places, found[0])
	}
	return places
}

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
	// A role that is listed twice has two columns, which the layout takes as a choice.
	header, choices := slices.Clone(items), []choice(nil)
	for _, r := range []role{txnRole, keyRole, tableRole} {
		if places := placesOf(items, r.isCalled); len(places) > 1 {
			var parts []string
			for _, place := range places {
				header[place] = strconv.Itoa(place + 1)
				parts = append(parts, header[place])
			}
			choices = append(choices, choice{r.String(), strings.Join(parts, "+")})
		}
	}
	l, err := newLayout(header, choices, BasicNames)
	if slip, ok := errors.AsType[*misspelling](err); ok {
		return nil, fmt.Errorf("%q looks like a misspelling of %s; write _ for a column to skip", slip.column, slip.meant)
	}
	if err != nil {
		return nil, errors.New("it needs one op and one key, and may have a txn, a table and a partition, as in _,key,op")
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
