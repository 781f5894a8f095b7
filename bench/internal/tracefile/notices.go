package tracefile

import (
	"fmt"
	"slices"
	"strings"
)

// maxNamed is how many names one notice lists.
const maxNamed = 100

// A nameList collects the distinct names for one notice.
type nameList struct {
	names    []string
	overflow bool
}

func (l *nameList) add(name string) {
	switch {
	case l.overflow || slices.Contains(l.names, name):
	case len(l.names) == maxNamed:
		l.overflow = true
	default:
		l.names = append(l.names, name)
	}
}

func (l *nameList) String() string {
	text := strings.Join(l.names, ", ")
	if l.overflow {
		text += " and more"
	}
	return text
}

func (r *reader) notef(format string, args ...any) {
	r.notices = append(r.notices, fmt.Sprintf(format, args...))
}

func (r *reader) noteTitle(title []line) {
	for _, l := range title {
		r.notef("passed over line %d as a title or header: %.60q", l.number, l.text)
	}
}

// noteLayout records the columns that go by a synonym, and those that are not read.
func (r *reader) noteLayout(l *layout) {
	for place := range l.width {
		role := role(slices.Index(l.places[:], place))
		switch {
		case role != absent:
			if !role.isCalled(l.names[place]) {
				r.synonyms.add(fmt.Sprintf("column %.40q as %s", l.names[place], role))
			}
		case place < len(l.header) && l.header[place] != "":
			r.passedOver.add(fmt.Sprintf("column %.40q", l.header[place]))
		case place >= len(l.names) || l.names[place] == "":
			r.passedOver.add(fmt.Sprintf("column %d", place+1))
		case l.names[place] != skipped:
			r.passedOver.add(fmt.Sprintf("column %.40q", l.names[place]))
		}
	}
	if !l.has(txnRole) {
		r.notef("there is no txn column, so each row is one transaction")
	}
}

// noteNames turns the collected names into notices.
func (r *reader) noteNames() {
	if r.synonyms.names != nil {
		r.notef("read %s", &r.synonyms)
	}
	if r.passedOver.names != nil {
		r.notef("passed over %s", &r.passedOver)
	}
	if r.passedOverLists.names != nil {
		r.notef(`passed over %s; any keys there are not replayed, since they are not in "reads" or "writes"`, &r.passedOverLists)
	}
}
