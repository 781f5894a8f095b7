package tracefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/bench/internal/textfile"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// Read reads a trace. Its error gives the file, the line and the cause.
func Read(path string, options Options) (t *Trace, err error) {
	r, err := newReader(options)
	if err != nil {
		return nil, err
	}
	if path == Stdin {
		path = "standard input"
		err = textfile.WithOpen(os.Stdin, path, MaxBytes, MaxBytes, r.read)
	} else {
		err = textfile.With(path, MaxBytes, MaxBytes, r.read)
	}
	if err != nil {
		return nil, err
	}
	r.path = path
	return r.Trace, nil
}

// A reader is what a form works with: the file's lines, and the trace so far.
type reader struct {
	*Trace
	builder
	lines      *delimited.Lines
	options    Options
	columns    columnsFlag
	partitions partitioner
	// start is the line on which the current row or object starts.
	start int

	synonyms, passedOver, passedOverLists nameList
	tallies                               []tally
}

func newReader(options Options) (*reader, error) {
	if options.Columns != "" && options.Lines != "" {
		return nil, errors.New("--trace-columns and --trace-lines both say what a line holds; give one")
	}
	columns, err := parseColumnsFlag(options.Columns)
	if err != nil {
		return nil, fmt.Errorf("--trace-columns: %w", err)
	}
	return &reader{Trace: &Trace{}, options: options, columns: columns}, nil
}

func (r *reader) read(text io.Reader) error {
	s := newSample(text, r.options, r.columns)
	var at match
	var err error
	if len(s.head) > 0 {
		r.form, at, err = r.chooseForm(s)
	}
	r.lines = delimited.NewLines(io.MultiReader(&s.seen, text))
	if head := r.lines.Head(); err == nil && r.form.parser == nil && len(head) > 0 {
		err = textfile.Errorf(head[0].Number, "over %d bytes of blank lines come before this one", maxSample)
	}
	if err == nil && r.form.parser != nil {
		err = r.readForm(at, at.line == s.jsonLine)
	}
	if broken := r.lines.Err(); broken != nil {
		return broken
	} else if err != nil {
		return err
	}
	r.gather()
	err = r.finishPartitions()
	r.finishNotices()
	if r.Len() == 0 {
		return textfile.Errorf(max(r.lines.Number, r.start, 1), "%s", strings.Join(append([]string{"the trace has no transaction"}, r.notices...), "; "))
	}
	return err
}

func (r *reader) readForm(at match, isJSON bool) error {
	if at.line > 0 && !at.findsTitle {
		title := r.lines.SkipTo(at.line)
		for _, l := range title {
			if isJSON && bytes.ContainsAny(l.Text, "{}") {
				return textfile.Errorf(l.Number, "this is not a JSON object")
			}
		}
		r.noteTitle(title)
	}
	return r.form.read(r)
}

// eachLine calls read with every line, trimmed, but for blank ones and a spreadsheet's empty rows.
func (r *reader) eachLine(read func(text []byte) error) error {
	for r.lines.Next() {
		r.start = r.lines.Number
		// Files that were joined end to end have a byte-order mark each.
		text := bytes.TrimSpace(bytes.TrimPrefix(r.lines.Text, []byte("\ufeff")))
		if len(bytes.TrimLeft(text, delimited.Delimiters)) == 0 || delimited.IsFence(text) {
			continue
		}
		if err := read(text); err != nil {
			return r.atLine(err)
		}
	}
	return nil
}

// atLine gives an error the current line, unless it has one.
func (r *reader) atLine(err error) error {
	if _, hasLine := errors.AsType[*textfile.Error](err); hasLine || err == nil {
		return err
	}
	return r.errorf("%w", err)
}

func (r *reader) errorf(format string, args ...any) error {
	return textfile.Errorf(r.start, format, args...)
}
