package texttable

import (
	"fmt"
	"strings"
)

// LaTeX returns a tabular environment, which needs the package booktabs.
func (t *Table) LaTeX() string {
	var out strings.Builder
	out.WriteString(`\begin{tabular}{`)
	for _, number := range t.Numbers {
		out.WriteString(map[bool]string{false: "l", true: "r"}[number])
	}
	out.WriteString("}\n\\toprule\n")
	write := func(row []string) {
		cells := make([]string, len(row))
		for i, text := range row {
			cells[i] = LaTeX(text)
		}
		out.WriteString(strings.Join(cells, " & ") + " \\\\\n")
	}
	if t.Title != "" {
		// The title stands over the columns of numbers, and over more if it would stretch the last.
		first, width, widths := len(t.Header), 0, t.widths()
		for first > 0 && (t.Numbers[first-1] || width < len(t.Title)) {
			first--
			width += widths[first] + 3
		}
		fmt.Fprintf(&out, "%s\\multicolumn{%d}{c}{%s} \\\\\n\\cmidrule(l){%d-%d}\n", strings.Repeat("& ", first), len(t.Header)-first, LaTeX(t.Title), first+1, len(t.Header))
	}
	write(t.Header)
	for _, group := range t.Groups {
		out.WriteString("\\midrule\n")
		for _, row := range group {
			write(row)
		}
	}
	out.WriteString("\\bottomrule\n")
	for line := range strings.Lines(t.Footnote) {
		// It has no width, so that it does not stretch the last column.
		fmt.Fprintf(&out, "\\multicolumn{%d}{l}{\\rlap{\\footnotesize %s}} \\\\\n", len(t.Header), LaTeX(strings.TrimSpace(line)))
	}
	return out.String() + "\\end{tabular}\n"
}

// Some of these are commands only in places: a bracket or a star after the end of a row, and a
// letter that would join the next in a ligature.
var latexEscapes = map[rune]string{
	'\\': `\textbackslash{}`, '{': `\{`, '}': `\}`, '$': `\$`, '&': `\&`, '#': `\#`, '_': `\_`, '%': `\%`,
	'^': `\textasciicircum{}`, '~': `\textasciitilde{}`, '<': `\textless{}`, '>': `\textgreater{}`, '|': `\textbar{}`,
	'"': `\textquotedbl{}`, '`': `\textasciigrave{}`, '[': `{[}`, ']': `{]}`, '*': `{*}`, '(': `{(}`,
	'–': `--`, '—': `---`, '‘': "`", '’': `'`, '“': "``", '”': `''`, '…': `\dots{}`, '†': `\dag{}`, '‡': `\ddag{}`, '≤': `$\leq$`, '≥': `$\geq$`, '→': `$\to$`, '∞': `$\infty$`,
}

// greek has the letters from α to ω, and then from Α to Ω. Those that look like Latin ones have no command.
var greek = strings.Fields(`\alpha \beta \gamma \delta \epsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi \rho \varsigma \sigma \tau \upsilon \phi \chi \psi \omega
	A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P \Sigma \Sigma T \Upsilon \Phi X \Psi \Omega`)

// LaTeX returns source that prints a text as it is. A letter that pdfLaTeX would stop at is
// written as its number in Unicode.
func LaTeX(text string) string {
	var out strings.Builder
	last := ' '
	for i, r := range strings.TrimSpace(Plain(text)) {
		switch escape, special := latexEscapes[r]; {
		case special && (i == 0 || !strings.ContainsRune("[]*(", r)):
			out.WriteString(escape)
		case r == last && strings.ContainsRune("-',", r):
			out.WriteString(`\/` + string(r))
		case r >= 'α' && r <= 'ω':
			out.WriteString("$" + greek[r-'α'] + "$")
		case r >= 'Α' && r <= 'Ω':
			out.WriteString("$" + greek[len(greek)/2+int(r-'Α')] + "$")
		case r <= 'ž' && !strings.ContainsRune("ĦħĸĿŀŉŦŧ", r):
			out.WriteRune(r)
		default:
			fmt.Fprintf(&out, "{[}U+%04X]", r)
		}
		last = r
	}
	return out.String()
}

// Markdown returns the table in GitHub's form.
func (t *Table) Markdown() string {
	var out strings.Builder
	write := func(row []string) {
		for _, text := range row {
			out.WriteString("| " + Markdown(text) + " ")
		}
		out.WriteString("|\n")
	}
	if t.Title != "" {
		out.WriteString("**" + Markdown(strings.TrimSpace(t.Title)) + "**\n\n")
	}
	write(t.Header)
	for _, number := range t.Numbers {
		out.WriteString(map[bool]string{false: "|---", true: "|--:"}[number])
	}
	out.WriteString("|\n")
	for _, group := range t.Groups {
		for _, row := range group {
			write(row)
		}
	}
	if t.Footnote != "" {
		out.WriteString("\n" + Markdown(strings.Join(strings.Fields(t.Footnote), " ")) + "\n")
	}
	return out.String()
}

// Markdown returns source that shows a text as it is, in the middle of a line.
func Markdown(text string) string {
	var out strings.Builder
	for _, r := range Plain(text) {
		if strings.ContainsRune("\\`*_[]<>|&~$", r) {
			out.WriteByte('\\')
		}
		out.WriteRune(r)
	}
	return out.String()
}
