// Package tomlfile reads experiment files, figure files and cost models as lists of keys with their lines,
// so that every fault can name both.
package tomlfile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/contend-db/contend/bench/internal/filekind"
	"github.com/contend-db/contend/bench/internal/textfile"
)

// An Entry is a key that has a value. The keys of a table are dotted, as in "strife.alpha".
type Entry struct {
	Key  string
	Line int
	// Value has whichever type the file gave it: string, int64, float64, bool, a date or
	// []any. Only a table with no keys is an entry, and its value is an EmptyTable.
	Value any
}

// An EmptyTable is a heading or a pair of braces with nothing in it.
type EmptyTable struct{}

// Read calls take for each entry in the order of the file, except for the key "format".
// That is the file's version, which must not be above the given one.
func Read(text []byte, kind *filekind.Kind, format int, take func(Entry) error) error {
	entries, err := parse(text)
	if err == nil {
		err = takeAll(entries, format, take)
	}
	// A C header can pass for a file of comments.
	if err != nil || len(entries) == 0 {
		return cmp.Or(filekind.Check(text, kind), err)
	}
	return nil
}

func takeAll(entries []Entry, format int, take func(Entry) error) error {
	// The version comes first, since it explains any other fault.
	isFormat := func(e Entry) bool { return strings.EqualFold(e.Key, "format") }
	if i := slices.IndexFunc(entries, isFormat); i >= 0 {
		e := entries[i]
		if version, err := strconv.Atoi(fmt.Sprint(e.Value)); err != nil {
			return textfile.Errorf(e.Line, "%w", e.WrongType("a whole number"))
		} else if version > format {
			return textfile.Errorf(e.Line, "the file has format %d, and this release reads format %d", version, format)
		}
	}
	for _, e := range entries {
		if isFormat(e) {
			continue
		}
		if err := take(e); err != nil {
			return textfile.Errorf(e.Line, "%w", err)
		}
	}
	return nil
}

// AnyValue is what Texts takes.
const AnyValue = "a number, a text in quotes, true or false, or a list of those"

// Texts returns the entry's value, or each item of its list, as a flag would have it.
func (e Entry) Texts() (texts []string, err error) {
	items, isList := e.Value.([]any)
	if !isList {
		items = []any{e.Value}
	}
	for _, item := range items {
		switch item := item.(type) {
		case float64:
			texts = append(texts, strconv.FormatFloat(item, 'f', -1, 64))
		case string, int64, bool:
			texts = append(texts, fmt.Sprint(item))
		default:
			if e.Value = item; isList {
				e.Value = []any{item}
			}
			return nil, e.WrongType(AnyValue)
		}
	}
	return texts, nil
}

// WrongType is the error for an entry whose value is not what its key takes.
func (e Entry) WrongType(takes string) error {
	return fmt.Errorf("%s takes %s, and has %s", e.Key, takes, describe(e.Value))
}

func describe(value any) string {
	switch value := value.(type) {
	case string:
		return fmt.Sprintf("the text %.60q in quotes", value)
	case int64, float64:
		return fmt.Sprint("the number ", value)
	case bool:
		return strconv.FormatBool(value)
	case []any:
		if len(value) == 0 {
			return "an empty list"
		}
		return "a list with " + describe(value[0])
	case map[string]any, EmptyTable:
		return "a table"
	}
	return "a date or a time of day"
}

func parse(text []byte) ([]Entry, error) {
	var document map[string]any
	if err := toml.Unmarshal(text, &document); err != nil {
		return nil, explainSyntax(err, string(text))
	}
	entries := flatten(Entry{Value: document}, "", keyLines(text))
	slices.SortFunc(entries, func(a, b Entry) int { return cmp.Or(a.Line-b.Line, strings.Compare(a.Key, b.Key)) })
	return entries, nil
}

// flatten lists the entries in a value. The keys of an inline table have that table's line.
func flatten(outer Entry, prefix string, lines map[string]int) (entries []Entry) {
	table, isTable := outer.Value.(map[string]any)
	if !isTable {
		return []Entry{outer}
	}
	if len(table) == 0 && prefix != "" {
		return []Entry{{outer.Key, outer.Line, EmptyTable{}}}
	}
	for name, value := range table {
		key := prefix + name
		entries = append(entries, flatten(Entry{key, cmp.Or(lines[key], outer.Line), value}, key+".", lines)...)
	}
	return entries
}

// keyLines finds the line of each dotted key.
func keyLines(text []byte) map[string]int {
	lines, table := map[string]int{}, ""
	var parser unstable.Parser
	line, counted := 1, 0
	for parser.Reset(text); parser.NextExpression(); {
		expression, name := parser.Expression(), ""
		if expression.Kind == unstable.KeyValue {
			name = table
		}
		for parts := expression.Key(); parts.Next(); name += "." {
			offset := int(parts.Node().Raw.Offset)
			line, counted = line+strings.Count(string(text[counted:offset]), "\n"), offset
			name += string(parts.Node().Data)
			lines[name] = line
		}
		if expression.Kind != unstable.KeyValue {
			table = name
		}
	}
	return lines
}
