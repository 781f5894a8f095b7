package tracefile

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/bench/internal/textfile"
)

// A form is one way to write a trace down. To add one, write a file that registers it.
//
// A form gets its text through the reader's lines, and adds accesses with the reader's
// add. Those two keep the limits, so a form has none of its own to check.
type form struct {
	parser
	// name is its value of --trace-format.
	name, summary string
}

type parser interface {
	// recognize says where the form starts in a file, and how sure that is.
	recognize(s *sample) match
	// read reads the file. The lines above its match have been passed over as a title.
	read(r *reader) error
}

// A columnParser is one that takes --trace-columns.
type columnParser interface{ takesColumns() }

var forms []form

func register(p parser, name, summary string) {
	forms = append(forms, form{p, name, summary})
	slices.SortFunc(forms, func(a, b form) int { return strings.Compare(a.name, b.name) })
}

// FormNames lists the values of --trace-format.
func FormNames() (names []string) {
	for _, f := range forms {
		names = append(names, f.name)
	}
	return names
}

func formNamed(name string) form { return forms[slices.Index(FormNames(), name)] }

// A match is a form's claim on a file. The zero match is none.
type match struct {
	strength strength
	line     int
	// findsTitle says that the form passes over the lines above by itself.
	findsTitle bool
}

type strength int

const (
	noMatch    strength = iota
	nearMiss            // the file cannot be read, but the form can say what it lacks
	weak                // a title could look like this
	likely              // so could a title that names the columns
	syntaxOnly          // the file has the form's syntax, as other forms do
	shapeOnly           // it has some of the form's fields too
	sure
	own // the form is our own, so it wins a tie
)

// compare ranks two matches. Of two that no title could explain the earlier one wins,
// since the later one may be a key or a value.
func (m match) compare(other match) int {
	return cmp.Or(
		cmp.Compare(min(m.strength, syntaxOnly), min(other.strength, syntaxOnly)),
		cmp.Compare(other.line, m.line),
		cmp.Compare(m.strength, other.strength))
}

// A sample is the start of a file, which each form may look at. A pipe cannot be read
// twice, so the sample keeps the text that it has read.
type sample struct {
	options Options
	columns columnsFlag
	head    []delimited.Line
	// If the file is JSON, this is the line where that starts, and its first object.
	jsonLine int
	object   []byte

	seen   bytes.Buffer
	unseen io.Reader
}

// maxSample leaves room for a title and one line or object of the largest size.
const maxSample = 2 * MaxLine

func newSample(text io.Reader, options Options, columns columnsFlag) *sample {
	s := &sample{options: options, columns: columns, unseen: io.LimitReader(text, maxSample)}
	s.head = s.lines().Head()
	s.findJSON()
	return s
}

// lines reads the sample from its start. That ends the use of any earlier result.
func (s *sample) lines() *delimited.Lines {
	return delimited.NewLines(io.MultiReader(bytes.NewReader(s.seen.Bytes()), io.TeeReader(s.unseen, &s.seen)))
}

// firstLine matches at the first line of the head that passes a test, once it is trimmed.
func (s *sample) firstLine(strength strength, test func(text []byte) bool) match {
	for _, line := range s.head {
		if test(bytes.TrimSpace(line.Text)) {
			return match{strength: strength, line: line.Number}
		}
	}
	return match{}
}

// bestMatch returns the form with the best claim on the file, if any has one.
func (s *sample) bestMatch() (best form, at match) {
	for _, f := range forms {
		if m := f.recognize(s); m.compare(at) > 0 {
			best, at = f, m
		}
	}
	return best, at
}

// chooseForm takes the form that the flags name or imply, or else the one that fits best.
func (r *reader) chooseForm(s *sample) (form, match, error) {
	if slices.Contains(FormNames(), s.options.Format) {
		f := formNamed(s.options.Format)
		return f, f.recognize(s), checkFlags(f, s.options)
	}
	f, at := s.bestMatch()
	_, takesColumns := f.parser.(columnParser)
	switch {
	case s.options.Lines != "" && at.strength >= syntaxOnly:
		return form{}, at, textfile.Errorf(at.line, "this is %s, and no list of keys; leave out --trace-lines, or add --trace-format lists to read it as one", f.summary)
	case s.options.Lines != "":
		return formNamed("lists"), match{}, nil
	case s.options.Columns != "" && !takesColumns && at.line == s.jsonLine && f.parser != nil:
		return form{}, at, textfile.Errorf(at.line, "this is %s, which takes no --trace-columns", f.summary)
	case s.options.Columns != "" && !takesColumns:
		if at.strength >= sure {
			r.notef("line %d looks like %s; leave out --trace-columns to read it as that", at.line, f.summary)
		}
		return formNamed("csv"), match{}, nil
	case f.parser == nil:
		return form{}, at, textfile.Errorf(s.head[0].Number, "%w", errNoForm())
	}
	return f, at, nil
}

// checkFlags refuses a flag that the named form would ignore.
func checkFlags(f form, options Options) error {
	_, takesColumns := f.parser.(columnParser)
	switch isLists := f.name == "lists"; {
	case isLists && options.Lines == "":
		return fmt.Errorf("--trace-format %s needs --trace-lines writes or --trace-lines reads", f.name)
	case !isLists && options.Lines != "":
		return fmt.Errorf("--trace-format %s takes no --trace-lines", f.name)
	case !takesColumns && options.Columns != "":
		return fmt.Errorf("--trace-format %s takes no --trace-columns", f.name)
	}
	return nil
}

func errNoForm() error {
	return fmt.Errorf(`this is neither a CSV header with the columns op and key, nor an object such as {"reads": [1], "writes": [2]}, `+
		`nor another known form (%s); name the columns, as in --trace-columns _,key,op, or give --trace-lines writes if a line lists the keys that it writes`,
		strings.Join(FormNames(), ", "))
}
