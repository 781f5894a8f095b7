package against

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/spell"
)

var (
	requiredColumns = []string{"threads", "protocol", "workload", "txn_per_sec"}
	// seriesColumns are equal in the rows of one series.
	seriesColumns = []string{
		"source", "path", "machine", "model", "pin", "protocol", "workload",
		"rows", "row_bytes", "ops", "write_share", "rmw", "theta", "warehouses", "backoff",
	}
	numberColumns = []string{"threads", "txn_per_sec", "abort_rate", "rows", "row_bytes", "ops", "write_share", "theta", "warehouses"}
)

func columnName(heading string) string {
	return strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(heading)))
}

// A csvFile is a file of measurements while it is read.
type csvFile struct {
	*csv.Reader
	header []string
	series []*series
	byKey  map[string]*series
	// others lists the columns that mean nothing here.
	others []string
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
		if len(f.others) > 0 {
			s.note("these columns are not read: %s", strings.Join(f.others, ", "))
		}
	}
	return &Comparison{series: f.series, columns: append([]string{"threads"}, seriesColumns...)}, nil
}

func (f *csvFile) read(r io.Reader) error {
	text, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	f.Reader = csv.NewReader(bytes.NewReader(text))
	f.Comma, f.Comment, f.FieldsPerRecord = separator(text), '#', -1
	f.TrimLeadingSpace = f.Comma != '\t'
	for {
		record, err := f.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		line, _ := f.FieldPos(0)
		switch {
		case strings.TrimSpace(strings.Join(record, "")) == "":
		case f.header == nil:
			err = f.takeHeader(record)
		default:
			err = f.takeRow(record, line)
		}
		if err != nil {
			return textfile.Errorf(line, "%w", err)
		}
	}
}

// separator is whichever of a comma, a semicolon and a tab the header has most of.
func separator(text []byte) rune {
	for line := range bytes.Lines(text) {
		if len(bytes.TrimSpace(line)) > 0 && line[0] != '#' {
			count := func(r rune) int { return bytes.Count(line, []byte(string(r))) }
			return slices.MaxFunc([]rune{',', ';', '\t'}, func(a, b rune) int { return count(a) - count(b) })
		}
	}
	return ','
}

func (f *csvFile) takeHeader(record []string) error {
	for _, heading := range record {
		name := columnName(heading)
		if name != "" && slices.Contains(f.header, name) {
			return fmt.Errorf("the column %s appears twice", name)
		}
		if name != "" && !slices.Contains(seriesColumns, name) && !slices.Contains(numberColumns, name) {
			f.others = append(f.others, name)
		}
		f.header = append(f.header, name)
	}
	for _, name := range requiredColumns {
		if slices.Contains(f.header, name) {
			continue
		}
		if nearest, ok := spell.Nearest(name, f.others); ok {
			return fmt.Errorf("there is no column %s; is it %q?", name, nearest)
		}
		return fmt.Errorf("there is no column %s; the header must name %s", name, strings.Join(requiredColumns, ", "))
	}
	return nil
}

func (f *csvFile) takeRow(record []string, line int) error {
	fields := map[string]string{}
	for i, value := range record {
		value = strings.TrimSpace(value)
		switch {
		case i >= len(f.header) && value != "":
			return fmt.Errorf("the row has %d fields, and the header %d; put quotes round a value with a %q in it", len(record), len(f.header), f.Comma)
		case i >= len(f.header):
		case slices.Contains(numberColumns, f.header[i]):
			fields[f.header[i]] = f.plainNumber(value)
		default:
			fields[f.header[i]] = value
		}
	}
	threads, measured, err := measurement(fields)
	if err != nil {
		return err
	}
	var key string
	for _, name := range seriesColumns {
		key += fields[name] + "\n"
	}
	s := f.byKey[key]
	if s == nil {
		s = &series{fields: fields, source: fields["source"], protocol: fields["protocol"], fitDelay: true}
		f.byKey[key], f.series = s, append(f.series, s)
	}
	p := s.add(threads, measured)
	p.lines = append(p.lines, line)
	return nil
}

var (
	groupedByCommas = regexp.MustCompile(`^[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	groupedByPoints = regexp.MustCompile(`^[1-9]\d{0,2}(\.\d{3})+,\d*$|^[1-9]\d{0,2}(\.\d{3}){2,}$`)
)

// plainNumber respells a number as a spreadsheet may have saved it: with its thousands
// grouped, with a decimal comma, or as a percentage. It leaves any other text as it is.
func (f *csvFile) plainNumber(text string) string {
	digits, isPercent := strings.CutSuffix(text, "%")
	switch digits = strings.TrimSpace(digits); {
	case f.Comma != ';' && groupedByCommas.MatchString(digits):
		digits = strings.ReplaceAll(digits, ",", "")
	case groupedByPoints.MatchString(digits):
		digits = strings.ReplaceAll(digits, ".", "")
	}
	n, err := strconv.ParseFloat(strings.Replace(digits, ",", ".", 1), 64)
	if err != nil {
		return text
	}
	if isPercent {
		n /= 100
	}
	return strconv.FormatFloat(n, 'f', -1, 64)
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
