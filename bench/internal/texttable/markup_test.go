package texttable

import "testing"

func TestUsersTextStaysTextInMarkup(t *testing.T) {
	for text, want := range map[string][2]string{
		`\input{/etc/x}`: {`\textbackslash{}input\{/etc/x\}`, `\\input{/etc/x}`},
		"50% a_b & #1$":  {`50\% a\_b \& \#1\$`, `50% a\_b \& #1\$`},
		" [1em] *":       {`{[}1em] *`, ` \[1em\] \*`},
		"a|b <i>--^^5c":  {`a\textbar{}b \textless{}i\textgreater{}-\/-\textasciicircum{}\textasciicircum{}5c`, `a\|b \<i\>--^^5c`},
		"θΩ é 中\n":       {`$\theta$$\Omega$ é {[}U+4E2D]{[}U+FFFD]`, "θΩ é 中\ufffd"},
	} {
		if got := [2]string{LaTeX(text), Markdown(text)}; got != want {
			t.Errorf("%q is %q, want %q", text, got, want)
		}
	}
}

func TestANumberHasThreeDigits(t *testing.T) {
	for n, want := range map[float64]string{0: "0", 0.01234: "0.0123", 1: "1.00", 99.96: "100", 999.6: "1.00k", 1_234_567: "1.23M"} {
		if got := Number(n); got != want {
			t.Errorf("%v is %s, want %s", n, got, want)
		}
	}
}
