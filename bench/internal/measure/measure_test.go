package measure

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/rig"
)

func TestEachMeasureIsWhatItsLabelSays(t *testing.T) {
	newOrder := result.Outcomes{Commits: 400, Latency: result.Latency{P99: 9000}}
	r := &result.Result{
		Seconds: 2, Outcomes: result.Outcomes{Commits: 900, Rollbacks: 50, Aborts: 450, Latency: result.Latency{P99: 2500, P999: 1}},
		Time: []result.Span{{Name: "useful work", Seconds: 0.5}}, AbortCauses: map[string]int64{"died": 90}, Counters: map[string]int64{"old reads": 2700},
		Transactions: []result.Transaction{{Name: "new-order", Outcomes: newOrder}, {Name: "payment"}},
		Plan:         &result.Plan{ResidualShare: 0.25, Phases: []result.Span{{Name: "analysis", Seconds: 950e-9}}},
	}
	for name, want := range map[string]float64{
		"throughput": 450, "aborts-per-commit": 0.5, "abort-share": 100 * 450.0 / 1400, "p99": 2.5, "time.useful-work": 25, "aborts.died": 0.1,
		"counter.old-reads": 3, "new-order.throughput": 200, "new-order.p99": 9, "phases.analysis": 1, "plan_residual_share": 0.25, "p99_ns": 2500,
	} {
		m, err := Find(name, []*result.Result{r})
		rig.Must(t, err)
		if got, ok := m.Of(r); !ok || math.Abs(got-want) > 1e-9 {
			t.Errorf("%s, %s, is %v, want %v", name, m.Label(), got, want)
		}
	}
	// Another protocol has no such counter, but it does have no aborts of that cause. So few transactions have no p99.9.
	other := &result.Result{Seconds: 1, Outcomes: result.Outcomes{Commits: 999}}
	for name, want := range map[string]bool{"counter.old-reads": false, "aborts.died": true, "p99.9": false, "phases.analysis": false} {
		m, err := Find(name, []*result.Result{r, other})
		rig.Must(t, err)
		if _, has := m.Of(other); has != want {
			t.Errorf("the other run has %s: %v, want %v", name, has, want)
		}
	}
	_, err := Find("protocol", []*result.Result{r})
	rig.Fails(t, err, "unknown measure", "aborts.died")
}

// fill gives every number and text in a value a mark of its own.
func fill(v reflect.Value, next *int) {
	switch *next++; v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), next)
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() {
				fill(value, next)
			}
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0), next)
	case reflect.Map:
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		fill(key, next)
		fill(value, next)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, value)
	case reflect.String:
		v.SetString(fmt.Sprint("t", *next))
	case reflect.Bool:
	default:
		v.Set(reflect.ValueOf(*next).Convert(v.Type()))
	}
}

func TestTheCSVHasAllThatAResultHas(t *testing.T) {
	r, mark := new(result.Result), 70_000
	fill(reflect.ValueOf(r).Elem(), &mark)
	r.Simulated = true
	line, errLine := json.Marshal(r)
	files, err := CSV([]*result.Result{r})
	rig.Must(t, errLine)
	rig.Must(t, err)
	var all []byte
	for name, file := range files {
		rows, err := csv.NewReader(bytes.NewReader(file)).ReadAll()
		rig.Must(t, err)
		if header := slices.Sorted(slices.Values(rows[0])); len(slices.Compact(header)) != len(rows[0]) || !slices.Contains(rows[0], "run") {
			t.Errorf("%s has the columns %q", name, rows[0])
		}
		all = append(all, file...)
	}
	marks := regexp.MustCompile(`70\d{3}`).FindAll(line, -1)
	for _, mark := range marks {
		if !bytes.Contains(all, mark) {
			t.Errorf("no file has the value %s of %s", mark, line)
		}
	}
	if len(marks) < 100 {
		t.Errorf("only %d values were looked for", len(marks))
	}
}

func TestTheCSVKeepsItsFirstColumnsAndNeedsNoCleaning(t *testing.T) {
	files, err := CSV([]*result.Result{
		{Params: map[string]result.Value{"duration": "500ms", "seconds": "7"}, Counters: map[string]int64{"a-b": 1, "a b": 2}},
		{Params: map[string]result.Value{"duration": "2s"}, AbortCauses: map[string]int64{"died": 3}},
	})
	rig.Must(t, err)
	rows, err := csv.NewReader(bytes.NewReader(files[MainCSV])).ReadAll()
	rig.Must(t, err)
	if got := strings.Join(rows[0], " "); !strings.HasPrefix(got, "id label protocol workload index workers seed repeat duration param_seconds commits rollbacks aborts seconds txn_per_sec") {
		t.Errorf("the columns are %s", got)
	}
	for name, want := range map[string][2]string{
		"duration_seconds": {"0.5", "2"}, "abort_causes_died": {"0", "3"}, "counters_a_b": {"2", ""}, "counters_a_b_2": {"1", ""},
		"overloaded": {"false", "false"}, "is_overloaded": {"FALSE", "FALSE"},
	} {
		if i := slices.Index(rows[0], name); i < 0 || [2]string{rows[1][i], rows[2][i]} != want {
			t.Errorf("the column %s should have %q:\n%s", name, want, files[MainCSV])
		}
	}
}
