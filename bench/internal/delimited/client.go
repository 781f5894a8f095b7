package delimited

import (
	"bytes"
	"regexp"
	"strconv"
)

// This file knows what a database's client prints around the rows.

const (
	dashes = "-=:─═"
	joints = "+|, \t┌┬┐├┼┤└┴┘╔╦╗╠╬╣╚╩╝╒╤╕╞╪╡╘╧╛╓╥╖╟╫╢╙╨╜"
)

// isRule reports whether a trimmed line is drawn, as "----+----" and "├───┼───┤" are.
func isRule(text []byte) bool {
	const startOfBoxDrawing = 0xe2
	if len(text) < 3 || text[0] != '-' && text[0] != '+' && text[0] != '|' && text[0] != '=' && text[0] != startOfBoxDrawing {
		return false
	}
	isDrawn := bytes.Contains(text, []byte("--")) || bytes.Contains(text, []byte("==")) || bytes.ContainsAny(text, "─═")
	return isDrawn && len(bytes.Trim(text, dashes+joints)) == 0
}

// IsFence reports whether a trimmed line closes a block of Markdown, from which text is often pasted.
func IsFence(text []byte) bool { return string(text) == "```" }

var countLine = regexp.MustCompile(`^(?:\((\d+) (?:\pL+|rows? affected)\)|(\d+) rows? in set\b[^|]*)$`)

// rowCount reads psql's "(5 rows)", in any language, and mysql's "5 rows in set (0.00 sec)".
func rowCount(text []byte) (count int, ok bool) {
	if text[len(text)-1] != ')' && !bytes.HasSuffix(text, []byte(" set")) {
		return 0, false
	}
	match := countLine.FindSubmatch(text)
	if match == nil {
		return 0, false
	}
	count, err := strconv.Atoi(string(match[1]) + string(match[2]))
	return count, err == nil
}

var chatter = regexp.MustCompile(`^(?:(?:\w+[=-][*!]?[#>]|mysql>|sqlite>|MariaDB \[\S+\]>)(?: [^|│]*)?|Time: [\d.,]+ ms(?: \(.*\))?|Bye)$`)

// isChatter reports whether a trimmed line is a client's prompt, or the time of a query.
func isChatter(text []byte) bool { return chatter.Match(text) }
