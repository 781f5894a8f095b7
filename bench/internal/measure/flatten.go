package measure

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/contend-db/contend/bench/internal/result"
)

// A result is a tree, and a data frame is flat. Flatten follows the result's own type, so a field that
// results gain is in the CSV with no further work. Each value is named for its path in the JSON, with
// underscores between the steps. A list of named parts, such as the time, adds a step for the name.
// Any other list of records has as many rows as it likes, and so gets a table of its own.

// A Field is one value of a run, as text. An empty one was not recorded.
type Field struct{ Name, Value string }

// A Flat is a result with no nesting, and without its params.
type Flat struct {
	Fields []Field
	// Lists has the rows of each list, by the list's name.
	Lists map[string][][]Field
}

// Flatten returns all that a result has.
func Flatten(r *result.Result) *Flat {
	f := &Flat{Lists: map[string][][]Field{}}
	f.add("", reflect.ValueOf(r))
	return f
}

// ColumnName has only the letters that R and pandas leave as they are.
func ColumnName(text string) string {
	return strings.Join(strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') }), "_")
}

func number(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }

// set keeps the name as it is. Two names can have one ColumnName, and only a table can tell them apart.
func (f *Flat) set(name, value string) { f.Fields = append(f.Fields, Field{name, value}) }

func (f *Flat) add(path string, v reflect.Value) {
	switch value := v.Interface().(type) {
	case map[string]result.Value: // the params
	case time.Time:
		f.set(path, value.UTC().Format("2006-01-02 15:04:05.000"))
	case result.Timeline:
		for i, speed := range value.TxnPerSec {
			f.Lists[path] = append(f.Lists[path], []Field{{"from_seconds", number(float64(i) * value.StepSeconds)}, {"step_seconds", number(value.StepSeconds)}, {"txn_per_sec", number(speed)}})
		}
	case []result.Span:
		for _, span := range value {
			f.set(path+" "+span.Name+" seconds", number(span.Seconds))
		}
	case []result.Transaction:
		for _, t := range value {
			f.add(path+" "+t.Name, reflect.ValueOf(t.Outcomes))
		}
	default:
		f.addByKind(path, v)
	}
}

func (f *Flat) addByKind(path string, v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			f.add(path, v.Elem())
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "-" {
				f.add(strings.TrimSpace(path+" "+name), value)
			}
		}
	case reflect.Map:
		for _, key := range slices.SortedFunc(slices.Values(v.MapKeys()), func(a, b reflect.Value) int { return strings.Compare(a.String(), b.String()) }) {
			f.add(path+" "+key.String(), v.MapIndex(key))
		}
	case reflect.Slice:
		f.addList(path, v)
	case reflect.Bool:
		f.set(path, strconv.FormatBool(v.Bool()))
	case reflect.Int, reflect.Int64:
		f.set(path, strconv.FormatInt(v.Int(), 10))
	case reflect.Uint64:
		f.set(path, strconv.FormatUint(v.Uint(), 10))
	case reflect.Float64:
		f.set(path, number(v.Float()))
	default:
		f.set(path, v.String())
	}
}

// addList gives a list of records its table, and joins a list of plain values into one text.
func (f *Flat) addList(path string, list reflect.Value) {
	var texts []string
	for _, item := range list.Seq2() {
		var row Flat
		if row.add("", item); item.Kind() == reflect.Struct {
			f.Lists[path] = append(f.Lists[path], row.Fields)
		} else {
			texts = append(texts, row.Fields[0].Value)
		}
	}
	if texts != nil {
		f.set(path, strings.Join(texts, " | "))
	}
}
