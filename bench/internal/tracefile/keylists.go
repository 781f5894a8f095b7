package tracefile

import (
	"bytes"
	"slices"
)

// readKeyLists reads a file in which each line lists the keys of one transaction.
func (r *reader) readKeyLists(head []line) error {
	s := splitter{delimiter: listDelimiter(head)}
	writes := r.options.Lines == "writes"
	comments, spaced := 0, false
	r.goBackTo(head)
	for r.next() {
		r.start = r.number
		if isComment(r.text) {
			comments++
			continue
		}
		text := withoutBrackets(bytes.TrimSpace(r.text))
		if i := bytes.IndexAny(text, delimiters); i >= 0 && s.delimiter == ' ' {
			return r.errorf("this line has %q, but the first lines have only spaces between their keys; use one separator throughout", text[i])
		}
		if err := s.split(text, noMore); err != nil {
			return r.errorf("%w", err)
		}
		keys := slices.DeleteFunc(s.fields, func(key []byte) bool { return len(key) == 0 })
		for _, key := range keys {
			if !spaced && bytes.ContainsAny(key, " "+delimiters) {
				spaced = true
				r.notef("keys are separated by %q, so %.40q in line %d is one key", s.delimiter, key, r.number)
			}
			if err := r.addToTxn(key, writes); err != nil {
				return err
			}
		}
		if len(keys) > 0 {
			r.endTxn()
		}
	}
	if comments > 0 {
		r.notef(`passed over the lines that start with "# ": %d in all`, comments)
	}
	return nil
}

// listDelimiter is the first delimiter that the file's first lines have, or a space.
func listDelimiter(head []line) byte {
	for _, delimiter := range []byte(delimiters) {
		for _, l := range head {
			if !isComment(l.text) && bytes.IndexByte(bytes.TrimSpace(l.text), delimiter) >= 0 {
				return delimiter
			}
		}
	}
	return ' '
}

// isComment wants a space after the #, because a key may be a hashtag.
func isComment(text []byte) bool {
	text = bytes.TrimSpace(text)
	return string(text) == "#" || bytes.HasPrefix(text, []byte("# "))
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
