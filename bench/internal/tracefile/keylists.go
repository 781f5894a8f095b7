package tracefile

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/bench/internal/tracefile/rediskeys"
)

// keyLists is a file in which each line lists the keys of one transaction.
type keyLists struct{}

func init() { register(keyLists{}) }

func (keyLists) name() string { return "lists" }

func (keyLists) summary() string { return "a list of keys on each line" }

// recognize never matches. Any text would do as keys, so it takes --trace-lines.
func (keyLists) recognize(*sample) match { return match{} }

func (f keyLists) read(r *reader) error {
	var texts [][]byte
	head := slices.DeleteFunc(slices.Clone(r.lines.Head()), func(l delimited.Line) bool { return isComment(l.Text) })
	for _, line := range head {
		texts = append(texts, line.Text)
	}
	list := newKeyListCutter(texts)
	if r.options.Format == "" {
		if line, what := findNonKeys(head); what != "" {
			return textfile.Errorf(line.Number, "%.40q looks like %s, and no list of keys; if it is one, add --trace-format %s", bytes.TrimSpace(line.Text), what, f.name())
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

var (
	call = regexp.MustCompile(`^[\pL_][\w.]*\(`)
	// callWithArguments matches "move(a, b)", which a comma would cut in two.
	callWithArguments = regexp.MustCompile(`[\pL_]\w*\([^()]*,`)
	// accessCall matches "get(a)" and a textbook's "w1[x]", and gives the name.
	accessCall = regexp.MustCompile(`(?:^|[\s,;.])([A-Za-z]+)_?\d*[(\[]`)
)

// findNonKeys finds a line that shows that the head is a log, and says what the line is like.
//
// One call is enough, but a key may well be a verb. So commands need most lines to have
// a verb at one place, and not always the same one, unless it is in capitals.
func findNonKeys(head []delimited.Line) (line delimited.Line, what string) {
	const places = 6
	var commands [places][]delimited.Line
	var words [places][]string
	for _, line := range head {
		start := line.Text[:min(len(line.Text), 1000)]
		name := accessCall.FindSubmatch(start)
		if callWithArguments.Match(start) || name != nil && isCommand(string(name[1]), true) {
			return line, "a call"
		}
		fields := strings.FieldsFunc(string(start), func(c rune) bool { return strings.ContainsRune(` "`+delimited.Delimiters, c) })
		for place, word := range fields[:min(len(fields), places)] {
			if len(fields) > 1 && isCommand(word, len(head) > 2) {
				commands[place], words[place] = append(commands[place], line), append(words[place], word)
			}
		}
	}
	for place, lines := range commands {
		if 3*len(lines) < 2*len(head) || len(lines) == 0 {
			continue
		}
		first := words[place][0]
		if len(slices.Compact(words[place])) > 1 || len(first) > 1 && first == strings.ToUpper(first) {
			return lines[0], "a command"
		}
	}
	return line, ""
}

// isCommand knows the verbs of tables and of Redis. Of single letters it may take r and w.
func isCommand(word string, takesLetters bool) bool {
	if len(word) == 1 {
		return takesLetters && strings.Contains("rwRW", word)
	}
	verb := lookUpVerb([]byte(word))
	return verb.isAccess() || verb == boundaryVerb || word == strings.ToUpper(word) && rediskeys.HasKeys(strings.ToLower(word))
}
