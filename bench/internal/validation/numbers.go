package validation

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A spreadsheet saves numbers in its owner's notation, so 100.000 is a hundred in London and
// a hundred thousand in Berlin. Most numbers can be read in only one of the two, such as 0,6
// and 1,150,000. Those show the file's notation, which then decides the rest.

// A notation is a way to write numbers.
type notation struct {
	decimalMark string
	form        *regexp.Regexp
}

// groupMarks may stand between groups of digits in either notation.
const groupMarks = " '’\u00a0\u2009\u202f"

func newNotation(decimalMark, groupMark string) notation {
	mark := "[" + groupMark + groupMarks + "]"
	grouped := `[1-9]\d{0,2}(` + mark + `\d{3})+|[1-9]\d?(` + mark + `\d{2})+` + mark + `\d{3}` // the second is India's
	return notation{decimalMark, regexp.MustCompile(`^[-+]?(\d*|` + grouped + `)([` + decimalMark + `]\d*)?([eE][-+]?\d+)?$`)}
}

const (
	decimalPoint = iota
	decimalComma
)

var notations = [...]notation{
	decimalPoint: newNotation(".", ","),
	decimalComma: newNotation(",", "."),
}

// smallColumns never reach 1000, so their numbers have no groups of digits.
var smallColumns = []string{"abort_rate", "write_share", "theta"}

// read returns a cell's number as Go spells it, or "" if it is none in this notation.
func (n notation) read(c cell) string {
	digits, isPercent := strings.CutSuffix(c.text, "%")
	if digits = strings.TrimSpace(digits); !n.form.MatchString(digits) {
		return ""
	}
	ungrouped := strings.Map(func(r rune) rune {
		if string(r) != n.decimalMark && strings.ContainsRune(".,"+groupMarks, r) {
			return -1
		}
		return r
	}, digits)
	value, err := strconv.ParseFloat(strings.Replace(ungrouped, ",", ".", 1), 64)
	if err != nil || ungrouped != digits && slices.Contains(smallColumns, c.column) {
		return ""
	}
	if isPercent {
		value /= 100
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

// A cell is a field of a column of numbers.
type cell struct {
	line         int
	column, text string
}

// A numberReader reads the numbers of one file. It must observe them all first.
type numberReader struct {
	// commasSeparate says that commas separate the file's columns.
	commasSeparate bool
	// witnesses has, for each notation, the first cell that can be read only in it.
	witnesses [len(notations)]*cell
}

func (r *numberReader) observe(c cell) {
	for i, n := range notations {
		if other := notations[1-i]; r.witnesses[i] == nil && n.read(c) != "" && other.read(c) == "" {
			r.witnesses[i] = &c
		}
	}
}

// read returns a cell's number as Go spells it. It leaves any other text as it is.
func (r *numberReader) read(c cell) (string, error) {
	withPoint, withComma := notations[decimalPoint].read(c), notations[decimalComma].read(c)
	point, comma := r.witnesses[decimalPoint], r.witnesses[decimalComma]
	var why string
	switch {
	case withPoint == "" || withComma == "" || withPoint == withComma:
		return cmp.Or(withPoint, withComma, c.text), nil
	case point != nil && comma != nil:
		why = fmt.Sprintf("the file has both a decimal point (%.30q on line %d) and a decimal comma (%.30q on line %d)", point.text, point.line, comma.text, comma.line)
	case comma != nil:
		return withComma, nil
	case point != nil, r.commasSeparate && strings.Contains(c.text, ","):
		// A program that separates columns by commas does not use them for decimals unasked.
		return withPoint, nil
	default:
		why = "no other number shows whether the file has decimal points or decimal commas"
	}
	return "", fmt.Errorf("%s is %q, which may be %s or %s: %s; write it with no mark between thousands, and not with exactly three decimals",
		c.column, c.text, withPoint, withComma, why)
}
