package tracefile

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/bench/internal/textfile"
)

// keyLists is a file in which each line lists the keys of one transaction.
type keyLists struct{}

func init() { register(keyLists{}, "lists", "a list of keys on each line") }

// recognize never matches. Any text would do as keys, so it takes --trace-lines.
func (keyLists) recognize(*sample) match { return match{} }

func (keyLists) read(r *reader) error {
	var texts [][]byte
	head := slices.DeleteFunc(slices.Clone(r.lines.Head()), func(l delimited.Line) bool { return isComment(l.Text) })
	for _, line := range head {
		texts = append(texts, line.Text)
	}
	list := newKeyListCutter(texts)
	if r.options.Format == "" {
		if line, what := findNonKeys(head); what != "" {
			return textfile.Errorf(line.Number, "%.40q looks like %s, and no list of keys; if it is one, add --trace-format lists",
				bytes.TrimSpace(line.Text), what)
		}
	}
	for r.lines.Next() {
		r.start = r.lines.Number
		if isComment(r.lines.Text) {
			r.skip(`the lines that start with "# "`)
			continue
		}
		keys, err := list.split(r, r.lines.Text)
		if err == nil && len(keys) > 0 {
			err = r.addAll(r.newTxn(), nil, keys, r.options.Lines == "writes")
		}
		if err != nil {
			return r.atLine(err)
		}
	}
	return nil
}

// isComment wants a space after the #, because a key may be a hashtag.
func isComment(text []byte) bool {
	text = bytes.TrimSpace(text)
	return string(text) == "#" || bytes.HasPrefix(text, []byte("# "))
}

// A keyListCutter cuts texts that list keys, which all have one separator.
type keyListCutter struct {
	delimited.Splitter
	notedSpace, notedCall bool
}

// newKeyListCutter separates keys by the first delimiter that some texts have, or by spaces.
func newKeyListCutter(first [][]byte) *keyListCutter {
	for _, delimiter := range []byte(delimited.Delimiters) {
		if slices.ContainsFunc(first, func(text []byte) bool { return bytes.IndexByte(bytes.TrimSpace(text), delimiter) >= 0 }) {
			return &keyListCutter{Splitter: delimited.Splitter{Delimiter: delimiter}}
		}
	}
	return &keyListCutter{Splitter: delimited.Splitter{Delimiter: ' '}}
}

// split returns a text's keys, which last until the next call.
func (c *keyListCutter) split(r *reader, text []byte) ([][]byte, error) {
	text = withoutBrackets(bytes.TrimSpace(text))
	if i := bytes.IndexAny(text, delimited.Delimiters); i >= 0 && c.Delimiter == ' ' {
		return nil, fmt.Errorf("this line has %q, but the first lines have only spaces between their keys; use one separator throughout", text[i])
	}
	keys, err := c.Split(text)
	keys = slices.DeleteFunc(keys, func(key []byte) bool { return len(key) == 0 })
	for _, key := range keys {
		if !c.notedSpace && bytes.ContainsAny(key, " "+delimited.Delimiters) {
			c.notedSpace = true
			r.notef("keys are separated by %q, so %.40q in line %d is one key", c.Delimiter, key, r.start)
		}
		if !c.notedCall && bytes.IndexByte(key, '(') > 0 && call.Match(key) {
			c.notedCall = true
			r.notef("%.40q in line %d looks like a call, but is read as a key", key, r.start)
		}
	}
	return keys, err
}

// withoutBrackets unwraps a list that a program printed as [1, 2] or {1, 2}.
func withoutBrackets(text []byte) []byte {
	for _, pair := range []string{"[]", "{}"} {
		if len(text) >= 2 && text[0] == pair[0] && bytes.IndexByte(text, pair[1]) == len(text)-1 {
			return text[1 : len(text)-1]
		}
	}
	return text
}
