package tracefile

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"unicode/utf8"
)

// Some text cannot stand in our CSV as it is. A spreadsheet would run "=A1" as a formula,
// reading drops the space round a key, and a text file has no zero byte. Such text is
// written after an apostrophe, with the escapes of a Go string. Other files may have keys
// that start with an apostrophe, so it means this only in a row marked in escapedColumn.
const escapedColumn = "contend_escaped"

// A spreadsheet that expects semicolons starts a cell after each.
var formulaStart = regexp.MustCompile(`(^|;)[ "]*[-=+@]`)

func needsEscape(text []byte) bool {
	if len(text) == 0 {
		return true
	}
	isNegativeNumber := len(text) > 1 && text[0] == '-' && len(bytes.Trim(text[1:], "0123456789")) == 0
	return text[0] == '\'' || formulaStart.Match(text) && !isNegativeNumber ||
		len(bytes.TrimSpace(text)) < len(text) || !utf8.Valid(text) ||
		bytes.ContainsFunc(text, func(c rune) bool { return !strconv.IsPrint(c) })
}

func escape(text []byte) []byte {
	quoted := strconv.AppendQuote(nil, string(text))
	quoted[0], quoted = '\'', quoted[:len(quoted)-1]
	quoted = bytes.ReplaceAll(quoted, []byte(";"), []byte(`\x3b`))
	if start, endsInSpace := bytes.CutSuffix(quoted, []byte(" ")); endsInSpace {
		return append(start, `\x20`...)
	}
	return quoted
}

// unescape returns nil only for nil.
func unescape(field []byte) ([]byte, error) {
	if len(field) == 0 || field[0] != '\'' {
		return field, nil
	}
	text, err := strconv.Unquote(`"` + string(field[1:]) + `"`)
	if err != nil {
		return nil, fmt.Errorf("%.40q has a bad escape, in a row that %s marks", field, escapedColumn)
	}
	return append([]byte{}, text...), nil
}
