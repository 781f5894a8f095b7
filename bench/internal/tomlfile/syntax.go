package tomlfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/contend-db/contend/bench/internal/textfile"
)

var assignment = regexp.MustCompile(`^\s*([\w."'-]+)\s*=\s*(.*)`)

// explainSyntax gives the parser's error its line, and the key whose value it is in.
func explainSyntax(err error, text string) error {
	message := strings.TrimPrefix(err.Error(), "toml: ")
	fault, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return errors.New(message)
	}
	line, column := fault.Position()
	lines := strings.Split(text, "\n")
	line = min(line, len(lines))
	key, value := lastAssignment(lines[:line])
	switch rest := lines[line-1][min(column-1, len(lines[line-1])):]; {
	case strings.HasPrefix(rest, "\u00a0"):
		// Text copied from a web page has those, and the parser would call one 'Â'.
		message = "a no-break space (U+00A0); type a plain space in its place"
	case strings.HasPrefix(rest, "“"), strings.HasPrefix(rest, "‘"):
		message = "a curly quote; type a plain one in its place"
	case strings.Contains(message, "strconv."), strings.Contains(message, "too large"):
		message = "the number is too large"
	case key == "" || strings.Contains(message, "already"):
	case value == "":
		message = "there is no value"
	case !strings.ContainsAny(value[:1], `"'{`):
		message = fmt.Sprintf(`cannot read %.60q; write a number as 1500.5, a text or a time as "2s", and a list as [1, 2]`, strings.TrimSpace(lines[line-1]))
	}
	if key != "" {
		message = key + ": " + message
	}
	return textfile.Errorf(line, "%s", message)
}

// lastAssignment returns the key, and the start of the value, that the last line belongs to.
func lastAssignment(lines []string) (key, value string) {
	last := len(lines) - 1
	for i := last; i >= 0; i-- {
		match := assignment.FindStringSubmatch(lines[i])
		if match == nil {
			continue
		}
		// A value that is whole without the last line does not reach it.
		if i < last && toml.Unmarshal([]byte(strings.Join(lines[i:last], "\n")), new(struct{})) == nil {
			break
		}
		return match[1], match[2]
	}
	return "", ""
}
