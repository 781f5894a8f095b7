package tracefile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/bench/internal/ordered"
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

func (r *reader) noteTitle(title []delimited.Line) {
	for _, l := range title {
		r.notef("passed over line %d as a title or header: %.60q", l.Number, l.Text)
	}
}

// A tally counts the things of one kind that were passed over.
type tally struct {
	what             string
	count, firstLine int
}

// skip counts something at the current line that is not replayed. It is named in the plural.
func (r *reader) skip(what string) {
	i := slices.IndexFunc(r.tallies, func(t tally) bool { return t.what == what })
	switch {
	case i >= 0:
		r.tallies[i].count++
	case len(r.tallies) < maxNamed:
		r.tallies = append(r.tallies, tally{what, 1, r.start})
	case len(r.tallies) == maxNamed:
		r.tallies = append(r.tallies, tally{"things of yet other kinds", 1, r.start})
	default:
		r.tallies[maxNamed].count++
	}
}

// noteOnce gives a notice, unless it has been given. It is for a few fixed texts.
func (r *reader) noteOnce(notice string) {
	ordered.Add(&r.notices, notice)
}

// finishNotices turns the collected names and tallies into notices.
func (r *reader) finishNotices() {
	if r.synonyms.names != nil {
		r.notef("read %s", &r.synonyms)
	}
	if r.passedOver.names != nil {
		r.notef("passed over %s", &r.passedOver)
	}
	if r.passedOverLists.names != nil {
		r.notef(`passed over %s; any keys there are not replayed, since they are not in "reads" or "writes"`, &r.passedOverLists)
	}
	for _, t := range r.tallies {
		r.notef("passed over %s: %d in all, the first in line %d", t.what, t.count, t.firstLine)
	}
}
