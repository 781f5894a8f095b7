// Package texttable sets results out as rows of text, for the terminal and the report.
package texttable

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/contend-db/contend/bench/internal/result"
)

// A Table is text in columns.
type Table struct {
	Title  string
	Header []string
	// Numbers says which columns are aligned to the right.
	Numbers []bool
	// Groups hold the rows, a cell of the comparison at a time.
	Groups [][][]string
	// Footnote goes under the rows.
	Footnote string
}

// New returns a table with these columns. One whose name starts with ">" holds
// numbers.
func New(title string, columns ...string) *Table {
	t := &Table{Title: title}
	for _, column := range columns {
		name, number := strings.CutPrefix(column, ">")
		t.Header, t.Numbers = append(t.Header, name), append(t.Numbers, number)
	}
	return t
}

// Add adds a group of rows, unless it is empty.
func (t *Table) Add(rows ...[]string) {
	if len(rows) > 0 {
		t.Groups = append(t.Groups, rows)
	}
}

// widths has the letters in each column's longest text.
func (t *Table) widths() []int {
	widths := make([]int, len(t.Header))
	for _, group := range append(t.Groups, [][]string{t.Header}) {
		for _, row := range group {
			for i, text := range row {
				widths[i] = max(widths[i], utf8.RuneCountInString(text))
			}
		}
	}
	return widths
}

func (t *Table) String() string {
	widths, spaced := t.widths(), slices.ContainsFunc(t.Groups, func(group [][]string) bool { return len(group) > 1 })
	var out strings.Builder
	write := func(row []string) {
		line := ""
		for i, text := range row {
			if t.Numbers[i] {
				line += fmt.Sprintf("%*s  ", widths[i], Plain(text))
			} else {
				line += fmt.Sprintf("%-*s  ", widths[i], Plain(text))
			}
		}
		out.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	if t.Title != "" {
		out.WriteString(Plain(t.Title) + "\n")
	}
	write(t.Header)
	for i, group := range t.Groups {
		if i > 0 && spaced {
			out.WriteString("\n")
		}
		for _, row := range group {
			write(row)
		}
	}
	if t.Footnote != "" {
		out.WriteString("\n" + Plain(t.Footnote) + "\n")
	}
	return out.String()
}

// ByProtocol returns an empty table whose rows are to start with the swept settings and the protocol.
func ByProtocol(c *result.Comparison, title string, columns []string) *Table {
	if mark := result.SimulatedMark(c.Cells); mark != "" && title != "" { // the main table has it in its notes
		title += " (" + mark + ")"
	}
	return New(title, slices.Concat(c.Swept, []string{"protocol"}, columns)...)
}

// build fills such a table in.
func build(c *result.Comparison, title string, columns []string, rows func(*result.Cell, *result.Entry) [][]string) *Table {
	t := ByProtocol(c, title, columns)
	for _, cell := range c.Cells {
		swept := cell.Settings.Values(c.Swept)
		var group [][]string
		for _, e := range cell.Entries {
			for _, row := range rows(cell, e) {
				group = append(group, slices.Concat(swept, []string{e.Name()}, row))
			}
		}
		t.Add(group...)
	}
	return t
}

// Heading gives what all the results have in common, in a line or two.
func Heading(c *result.Comparison) []string {
	first := []string{"label", result.Mode, "workload", "index", "workers"}
	rest := slices.DeleteFunc(c.Common.Names(), func(name string) bool {
		return slices.Contains(first, name) || name == result.Hardware || name == result.Build
	})
	lines := []string{c.Common.Format(append(first, rest...))}
	if hardware := c.Common[result.Hardware]; hardware != "" {
		lines = append(lines, hardware)
	}
	return lines
}

// Text is the whole of what "contend run" prints.
func Text(c *result.Comparison) string {
	// A sweep leaves the details to the report.
	return TextWith(c, slices.DeleteFunc(Details(c), func(t *Table) bool { return len(c.Cells) > 1 && t.Title != plansTitle }))
}

// TextWith is Text with other tables after the main one.
func TextWith(c *result.Comparison, tables []*Table) string {
	var out strings.Builder
	for _, line := range Heading(c) {
		out.WriteString(Plain(line) + "\n")
	}
	for _, t := range append([]*Table{Main(c)}, tables...) {
		out.WriteString("\n" + t.String())
	}
	return out.String()
}
