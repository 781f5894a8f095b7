package tracefile

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/bench/internal/tracefile/rediskeys"
)

// Any text can be cut into keys, so this file looks for signs that a list of keys is a
// log. A key may well be a verb, as "post" and "head" are, so one verb is no sign.

// findNonKeys finds a line that shows that the head is a log, and says what the line is like.
func findNonKeys(head []delimited.Line) (line delimited.Line, what string) {
	head = slices.Clone(head)
	for i, line := range head {
		head[i].Text = line.Text[:min(len(line.Text), 1000)]
	}
	if line, found := findCall(head); found {
		return line, "a call"
	}
	if line, found := findCommand(head); found {
		return line, "a command"
	}
	return line, ""
}

var (
	call = regexp.MustCompile(`^[\pL_][\w.]*\(`)
	// callWithArguments matches "move(a, b)", which its comma would cut in two.
	callWithArguments = regexp.MustCompile(`[\pL_]\w*\([^()]*,`)
	// callName finds the names in "get(a)" and in a textbook's "w1[x]".
	callName = regexp.MustCompile(`\b([A-Za-z]+)_?\d*[(\[]`)
)

// findCall wants a call with several arguments, or calls that read and calls that write.
func findCall(head []delimited.Line) (line delimited.Line, found bool) {
	called := map[verb]bool{}
	for _, line := range head {
		for _, name := range callName.FindAllSubmatch(line.Text, -1) {
			called[lookUpVerb(name[1])] = true
		}
		isQuoted := bytes.HasPrefix(line.Text, []byte(`"`)) || bytes.Contains(line.Text, []byte(`,"`))
		if callWithArguments.Match(line.Text) && !isQuoted || called[readVerb] && called[writeVerb] {
			return line, true
		}
	}
	return line, false
}

// findCommand wants three lines in four to have a verb at one place. It must not always
// be the same verb, unless that is in capitals.
func findCommand(head []delimited.Line) (line delimited.Line, found bool) {
	const places = 6
	var lines [places][]delimited.Line
	var verbs [places][]string
	for _, line := range head {
		words := strings.FieldsFunc(string(line.Text), func(c rune) bool { return strings.ContainsRune(` "`+delimited.Delimiters, c) })
		for place, word := range words[:min(len(words), places)] {
			isLetter := len(word) == 1 && strings.Contains("rwRW", word)
			if len(words) > 1 && (isCommand(word) || isLetter && len(head) > 2) {
				lines[place], verbs[place] = append(lines[place], line), append(verbs[place], word)
			}
		}
	}
	for place, verbs := range verbs {
		if len(verbs) == 0 || 4*len(verbs) < 3*len(head) {
			continue
		}
		if first := verbs[0]; len(slices.Compact(verbs)) > 1 || len(first) > 1 && first == strings.ToUpper(first) {
			return lines[place][0], true
		}
	}
	return line, false
}

// isCommand knows the verbs of tables, and those of Redis in capitals.
func isCommand(word string) bool {
	verb := lookUpVerb([]byte(word))
	isVerb := len(word) > 1 && (verb.isAccess() || verb == boundaryVerb)
	return isVerb || word == strings.ToUpper(word) && rediskeys.HasKeys(strings.ToLower(word))
}
