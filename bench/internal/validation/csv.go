package validation

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/spell"
)

var (
	requiredColumns = []string{"threads", "protocol", "workload", "txn_per_sec"}
	// seriesColumns are equal in the rows of one series.
	seriesColumns = []string{
		"source", "path", "machine", "model", "pin", "protocol", "workload",
		"rows", "row_bytes", "ops", "write_share", "rmw", "theta", "warehouses", "unprotected_reads",
		"backoff", "sleep_slack", "abort_buffer", "prefetch", "affinity", "index_kind", "protocol_options",
	}
	numberColumns = []string{"threads", "txn_per_sec", "abort_rate", "rows", "row_bytes", "ops", "write_share", "theta", "warehouses", "abort_buffer"}
)

var wordBreaks = strings.NewReplacer("-", "_", " ", "_", "\u00a0", "_")

func columnName(heading string) string {
	return wordBreaks.Replace(strings.ToLower(strings.TrimSpace(textfile.UTF8(heading))))
}

func isColumn(name string) bool {
	return slices.Contains(seriesColumns, name) || slices.Contains(numberColumns, name)
}

func countColumns(headings []string) (n int) {
	for _, heading := range headings {
		if isColumn(columnName(heading)) {
			n++
		}
	}
	return n
}

// A csvFile is a file of measurements while it is read.
type csvFile struct {
	header  []string
	rows    []row
	numbers numberReader
	// notes say what of the file is not read.
	notes []string

	series []*series
	byKey  map[string]*series
}

// A row has the fields of a line, by column.
type row struct {
	line   int
	fields map[string]string
}

func readCSV(path, model string) (*Comparison, error) {
	f := csvFile{byKey: map[string]*series{}}
	if err := textfile.With(path, 64<<20, 1<<20, f.read); err != nil {
		return nil, err
	}
	for _, s := range f.series {
		if err := s.translate(model, filepath.Dir(path)); err != nil {
			s.refusal = err.Error()
		}
		s.notes = append(s.notes, f.notes...)
	}
	c := &Comparison{series: f.series, columns: append([]string{"threads"}, seriesColumns...)}
	c.noteSharedProtocols()
	return c, nil
}

func (f *csvFile) read(text io.Reader) error {
	lines := delimited.NewLines(text)
	if len(lines.Head()) == 0 {
		return lines.Err()
	}
	table, err := delimited.Open(lines, delimited.Options{Score: countColumns, Comments: true})
	if errors.Is(err, delimited.ErrNoHeader) {
		return fmt.Errorf("%w; it must name %s", err, strings.Join(requiredColumns, ", "))
	}
	if err != nil {
		return err
	}
	if err := f.takeHeader(table.Header); err != nil {
		return textfile.Errorf(table.Line, "%w", err)
	}
	if len(table.Title) > 0 {
		f.notes = append(f.notes, fmt.Sprintf("the header is on line %d, and what is above it is not read", table.Line))
	}
	f.numbers.commasSeparate = table.Delimiter == ','
	for table.Next() {
		f.keepRow(table.Line, table.Fields)
	}
	if err := table.Err(); err != nil {
		return err
	}
	f.notes = append(f.notes, table.Notes...)
	for _, r := range f.rows {
		if err := f.takeRow(r); err != nil {
			return textfile.Errorf(r.line, "%w", err)
		}
	}
	return nil
}

func (f *csvFile) takeHeader(headings []string) error {
	var others []string
	for _, heading := range headings {
		name := columnName(heading)
		if isColumn(name) && slices.Contains(f.header, name) {
			return fmt.Errorf("the column %s appears twice", name)
		}
		if name != "" && !isColumn(name) {
			others = append(others, name)
		}
		f.header = append(f.header, name)
	}
	for _, name := range requiredColumns {
		if slices.Contains(f.header, name) {
			continue
		}
		if nearest, ok := spell.Nearest(name, others); ok {
			return fmt.Errorf("there is no column %s; is it %q?", name, nearest)
		}
		return fmt.Errorf("there is no column %s; the header must name %s", name, strings.Join(requiredColumns, ", "))
	}
	if len(others) > 0 {
		f.notes = append(f.notes, "these columns are not read: "+strings.Join(others, ", "))
	}
	return nil
}

// keepRow sets a row aside until all the file's numbers have been seen.
func (f *csvFile) keepRow(line int, fields [][]byte) {
	r := row{line, map[string]string{}}
	for i, field := range fields[:min(len(fields), len(f.header))] {
		column, text := f.header[i], strings.TrimSpace(textfile.UTF8(string(field)))
		if isColumn(column) {
			r.fields[column] = text
		}
		if slices.Contains(numberColumns, column) {
			f.numbers.observe(cell{line, column, text})
		}
	}
	f.rows = append(f.rows, r)
}

func (f *csvFile) takeRow(r row) (err error) {
	for _, column := range numberColumns {
		if r.fields[column], err = f.numbers.read(cell{r.line, column, r.fields[column]}); err != nil {
			return err
		}
	}
	threads, measured, err := measurement(r.fields)
	if err != nil {
		return err
	}
	var key string
	for _, name := range seriesColumns {
		key += r.fields[name] + "\n"
	}
	s := f.byKey[key]
	if s == nil {
		s = &series{fields: r.fields, source: r.fields["source"], protocol: r.fields["protocol"], fitted: true}
		f.byKey[key], f.series = s, append(f.series, s)
	}
	p := s.add(threads, measured)
	p.lines = append(p.lines, r.line)
	return nil
}

func measurement(fields map[string]string) (threads int, o outcome, err error) {
	if threads, err = strconv.Atoi(fields["threads"]); err != nil || threads < 1 || threads > core.MaxWorkers {
		return 0, o, fmt.Errorf("threads is %.60q, and must be a whole number from 1 to %d", fields["threads"], core.MaxWorkers)
	}
	if o.throughput, err = strconv.ParseFloat(fields["txn_per_sec"], 64); err != nil || !(o.throughput > 0) || math.IsInf(o.throughput, 0) {
		return 0, o, fmt.Errorf("txn_per_sec is %.60q, and must be a number above 0", fields["txn_per_sec"])
	}
	if o.abortRate, err = strconv.ParseFloat(cmp.Or(fields["abort_rate"], "NaN"), 64); err != nil || o.abortRate < 0 || o.abortRate > 1 {
		return 0, o, fmt.Errorf("abort_rate is %.60q, and must be blank or from 0 to 1: it is aborts over attempts", fields["abort_rate"])
	}
	return threads, o, nil
}
