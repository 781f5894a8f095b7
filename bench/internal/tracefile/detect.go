package tracefile

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/textfile"
)

// headLines is how many lines that are not blank are looked at to find the format.
const headLines = 20

// jsonStart matches the first line of an object or of an array of them. It matches
// neither a "[title]" nor a key such as "{user}:7".
var jsonStart = regexp.MustCompile(`^(\[\s*)?\{\s*("|\}?$)`)

var errNoFormat = errors.New(`this is neither a CSV header with the columns op and key, nor an object such as {"reads": [1], "writes": [2]}; ` +
	`name the columns, as in --trace-columns _,key,op, or give --trace-lines writes if a line lists the keys that it writes`)

// readAnyFormat finds the format by the content, past any title, and reads it.
//
// JSON and a header with txn, op and key are unmistakable. A looser header counts
// only if neither follows soon, because a title such as "Columns: txn, op, key"
// looks like one.
func (r *reader) readAnyFormat() error {
	var head []line
	for len(head) < headLines && r.nextOrCut() {
		r.start = r.number
		text := bytes.TrimSpace(r.text)
		if r.startsJSON(text, len(head) == 0) {
			return r.readJSONAfter(head)
		}
		if !r.isWhole() {
			return r.err
		}
		if len(text) == 0 {
			continue
		}
		head = append(head, line{r.number, bytes.Clone(r.text)})
		if r.options.Columns == "" && r.options.Lines == "" {
			if delimiter, found := fullHeaderDelimiter(r.text); found {
				return r.readUnderHeader(head, len(head)-1, delimiter)
			}
		}
	}
	switch {
	case len(head) == 0:
		return nil
	case r.options.Lines != "":
		return r.readKeyLists(head)
	case r.columns.inOrder != nil:
		return r.readByPosition(head)
	}
	return r.readUnderLooseHeader(head)
}

func (r *reader) startsJSON(text []byte, isFirst bool) bool {
	switch {
	case r.options.Lines != "" && !bytes.Contains(text, []byte(`":`)):
		return false // a list of keys may be in braces
	case r.options.Columns == "" && isFirst && bytes.HasPrefix(text, []byte("{")):
		return true // if it is bad JSON, the error should say so
	}
	return jsonStart.Match(text)
}

// readJSONAfter reads JSON from the current line on.
func (r *reader) readJSONAfter(title []line) error {
	if r.options.Columns != "" || r.options.Lines != "" {
		return r.errorf("this is JSON, which takes neither --trace-columns nor --trace-lines")
	}
	for _, l := range title {
		if bytes.ContainsAny(l.text, "{}") {
			return textfile.Errorf(l.number, "this is not a JSON object")
		}
	}
	inArray := len(title) > 0 && string(bytes.TrimSpace(title[len(title)-1].text)) == "["
	if inArray {
		title = title[:len(title)-1]
	}
	r.noteTitle(title)
	return r.readJSON(inArray)
}

func fullHeaderDelimiter(text []byte) (delimiter byte, found bool) {
	for _, delimiter := range []byte(delimiters) {
		if isFullHeader(fieldsOf(text, delimiter)) {
			return delimiter, true
		}
	}
	return 0, false
}

// readUnderHeader reads CSV whose header is head[i].
func (r *reader) readUnderHeader(head []line, i int, delimiter byte) error {
	r.start = head[i].number
	header := fieldsOf(head[i].text, delimiter)
	l, err := newLayout(header, r.columns.byName, r.options.Exact)
	if err != nil {
		return r.errorf("%w", err)
	}
	l.delimiter, l.header = delimiter, header
	r.noteTitle(head[:i])
	r.goBackTo(head[i+1:])
	return r.readCSV(l)
}

// readUnderLooseHeader takes for the header the first line that has an op and a
// key under any of their names. If there is none, it explains the nearest miss.
func (r *reader) readUnderLooseHeader(head []line) error {
	candidates := delimiters
	if r.columns.byName != nil {
		candidates += " "
	}
	nearest := textfile.Errorf(head[0].number, "%w", errNoFormat)
	if r.columns.byName != nil {
		nearest = textfile.Errorf(head[0].number, "no header has the columns that --trace-columns names; for a file with no header, list them in order, as in _,key,op")
	}
	mostRoles := 0
	for i, l := range head {
		for _, delimiter := range []byte(candidates) {
			header := fieldsOf(l.text, delimiter)
			found, err := newLayout(header, r.columns.byName, r.options.Exact)
			if found.hasOpAndKey() {
				return r.readUnderHeader(head, i, delimiter)
			}
			if len(header) > 1 && found.roles() > mostRoles {
				nearest, mostRoles = textfile.Errorf(l.number, "%w", err), found.roles()
			}
		}
	}
	return nearest
}

// readByPosition reads CSV whose columns --trace-columns lists in order.
//
// The data starts at the first line that has a known verb as its op. A line before
// it that has a key and an op is the header. But if there are two such lines, or it
// has a number in it, it is data with an unknown verb, and must not be skipped.
func (r *reader) readByPosition(head []line) error {
	l := r.columns.inOrder
	needed := max(l.places[opRole], l.places[keyRole]) + 1
	first, found := l.findFirstRow(head)
	if !found {
		return textfile.Errorf(head[0].number, "--trace-columns puts op in column %d, but no line here has a verb such as r, w, get or set there", l.places[opRole]+1)
	}
	for i, before := range head[:first] {
		fields := fieldsOf(before.text, l.delimiter)
		if len(fields) < needed || fields[l.places[opRole]] == "" {
			continue
		}
		if l.header != nil || slices.ContainsFunc(fields, isNumber) {
			first = i
			break
		}
		l.header = fields
	}
	l.width = max(l.width, len(l.header), len(fieldsOf(head[first].text, l.delimiter)))
	r.noteTitle(head[:first])
	r.goBackTo(head[first:])
	return r.readCSV(l)
}

// findFirstRow finds the first line with a verb as its op, and so the delimiter.
func (l *layout) findFirstRow(head []line) (first int, found bool) {
	for i, row := range head {
		for _, delimiter := range []byte(delimiters + " ") {
			fields := fieldsOf(row.text, delimiter)
			if len(fields) <= max(l.places[opRole], l.places[keyRole]) {
				continue
			}
			if _, known := lookUpVerb([]byte(fields[l.places[opRole]])); known {
				l.delimiter = delimiter
				return i, true
			}
		}
	}
	return 0, false
}

func isNumber(field string) bool {
	return strings.ContainsAny(field, "0123456789") && strings.Trim(field, "-+.:0123456789") == ""
}
