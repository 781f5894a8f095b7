package measure

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/printable"
)

// The first columns have the names and the places that scripts rely on. The params come between the two lists.
var (
	settingColumns = strings.Fields("id label protocol workload index workers seed repeat")
	outcomeColumns = strings.Fields(`commits rollbacks aborts seconds txn_per_sec allocs_per_txn p50_ns p90_ns p99_ns p999_ns max_ns
		simulated verified durable unsafe oversubscribed disturbed overloaded hardware build error misses weaker_isolation
		given_up starved beyond_machine model_name`)
	renamed = map[string]string{
		"latency_ns p50": "p50_ns", "latency_ns p90": "p90_ns", "latency_ns p99": "p99_ns", "latency_ns p999": "p999_ns", "latency_ns max": "max_ns",
		"open_loop overloaded": "overloaded", "isolation": "weaker_isolation",
	}
)

func columnOf(path string) string { return cmp.Or(renamed[path], ColumnName(path)) }

// A frame is a table whose columns are added as they turn up.
type frame struct {
	header []string
	places map[string]int // by a column's own name, which no other has
	taken  map[string]bool
	rows   [][]string
}

func newFrame() *frame { return &frame{places: map[string]int{}, taken: map[string]bool{}} }

// column returns a column's place. A new one gets a heading, with a number if that is taken.
func (f *frame) column(own, heading string) int {
	if _, known := f.places[own]; !known {
		for n, stem := 2, heading; f.taken[heading]; n++ {
			heading = fmt.Sprintf("%s_%d", stem, n)
		}
		f.places[own], f.taken[heading], f.header = len(f.header), true, append(f.header, heading)
	}
	return f.places[own]
}

// set puts a value into the last row.
func (f *frame) set(column int, value string) {
	row := &f.rows[len(f.rows)-1]
	*row = append(*row, make([]string, max(len(f.header)-len(*row), 0))...)
	(*row)[column] = value
}

func (f *frame) setFields(fields ...Field) {
	for _, field := range fields {
		own := cmp.Or(renamed[field.Name], field.Name)
		place, known := f.places[own]
		if !known {
			place = f.column(own, columnOf(field.Name))
		}
		f.set(place, field.Value)
	}
}

// addLogicals gives each column of true and false a twin of TRUE and FALSE, which R reads as logical too.
// The column itself stays, since scripts compare it with those words.
func (f *frame) addLogicals() {
	for place, heading := range f.header {
		isSet := func(row []string) bool { return row[place] != "" }
		isOther := func(row []string) bool { return isSet(row) && row[place] != "true" && row[place] != "false" }
		if slices.ContainsFunc(f.rows, isOther) || !slices.ContainsFunc(f.rows, isSet) {
			continue
		}
		f.column("is "+heading, "is_"+ColumnName(heading))
		for i, row := range f.rows {
			f.rows[i] = append(row, strings.ToUpper(row[place]))
		}
	}
}

func (f *frame) text() ([]byte, error) {
	for i, row := range f.rows {
		f.rows[i] = append(row, make([]string, len(f.header)-len(row))...)
	}
	f.addLogicals()
	return printable.CSV(append([][]string{f.header}, f.rows...))
}

// MainCSV is the file that has a row for each run.
const MainCSV = "results.csv"

// CSV returns files, by name, that hold all of the results. The column "run" joins the others to MainCSV.
func CSV(results []*result.Result) (map[string][]byte, error) {
	params, timed, causes := map[string]bool{}, map[string]bool{"op-delay": true}, map[string]int64{}
	for _, r := range results {
		maps.Copy(causes, r.AbortCauses)
		for name, value := range r.Params {
			if params[name] = true; value != "0" && seconds(value) != "" {
				timed[name] = true
			}
		}
	}
	runs := newFrame()
	frames := map[string]*frame{MainCSV: runs}
	for _, name := range settingColumns {
		runs.column(name, name)
	}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		heading := name
		if slices.Contains(outcomeColumns, name) || name == "run" {
			heading = "param_" + name
		}
		runs.column("params "+name, heading)
	}
	for _, name := range outcomeColumns {
		runs.column(name, name)
	}
	for i, r := range results {
		flat, run := Flatten(r), Field{"run", strconv.Itoa(i + 1)}
		runs.rows = append(runs.rows, nil)
		runs.setFields(run, Field{"aborts_per_commit", number(r.AbortRate())}, Field{"overloaded", "false"})
		for _, name := range slices.Sorted(maps.Keys(r.Params)) {
			if runs.setFields(Field{"params " + name, string(r.Params[name])}); timed[name] {
				runs.setFields(Field{name + " seconds", seconds(r.Params[name])})
			}
		}
		for _, cause := range slices.Sorted(maps.Keys(causes)) {
			runs.setFields(Field{"abort_causes " + cause, "0"})
		}
		runs.setFields(flat.Fields...)
		runs.setFields(Field{"hardware", r.Machine.Hardware()}, Field{"build", r.Machine.Build()}, Field{"model_name", r.SimulatedOn()})
		for list, rows := range flat.Lists {
			name := ColumnName(list) + ".csv"
			if frames[name] == nil {
				frames[name] = newFrame()
			}
			for _, row := range rows {
				frames[name].rows = append(frames[name].rows, nil)
				frames[name].setFields(run)
				frames[name].setFields(row...)
			}
		}
	}
	files := map[string][]byte{}
	for name, f := range frames {
		var err error
		if files[name], err = f.text(); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// seconds is empty for a value that is no time, such as a warm-up of so many transactions.
func seconds(value result.Value) string {
	if d, err := time.ParseDuration(string(value)); err == nil {
		return number(d.Seconds())
	}
	return ""
}
