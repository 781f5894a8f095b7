package texttable

import (
	"fmt"
	"math"
	"strconv"

	"github.com/contend-db/contend/internal/printable"
)

// Count writes a number whole, with commas.
func Count(n float64) string {
	digits := strconv.FormatFloat(math.Round(n), 'f', 0, 64)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// Time writes nanoseconds to three digits.
func Time(ns float64) string {
	unit := "ns"
	for _, larger := range []string{"µs", "ms", "s"} {
		if ns >= 999.5 {
			ns, unit = ns/1000, larger
		}
	}
	if ns >= 999.5 {
		return Count(ns) + unit
	}
	return strconv.FormatFloat(ns, 'g', 3, 64) + unit
}

// Percent writes a share.
func Percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// Spread writes a share as plus or minus. One that is small keeps its first digit, so that it
// does not read as no spread at all.
func Spread(share float64) string {
	if percent := 100 * share; percent > 0 && percent < 0.095 {
		return fmt.Sprintf("±%.*f%%", int(math.Ceil(-math.Log10(percent))), percent)
	}
	return "±" + Percent(share)
}

// Plain keeps a user's text from steering the terminal.
func Plain(text string) string { return printable.Line(text) }

// inThousands returns a number as so many k, M or G.
func inThousands(n float64) (scaled float64, suffix string) {
	for _, larger := range []string{"k", "M", "G"} {
		if math.Abs(n) >= 1000 {
			n, suffix = n/1000, larger
		}
	}
	return n, suffix
}

func rounded(n float64, digits int) float64 {
	n, _ = strconv.ParseFloat(strconv.FormatFloat(n, 'g', digits, 64), 64)
	return n
}

// Short writes up to four significant digits, with k, M or G, for the tick of an axis.
func Short(n float64) string {
	n, suffix := inThousands(n)
	return strconv.FormatFloat(rounded(n, 4), 'f', -1, 64) + suffix
}

// Number writes exactly three, for a table.
func Number(n float64) string {
	if n == 0 {
		return "0"
	}
	n, suffix := inThousands(rounded(n, 3))
	return strconv.FormatFloat(n, 'f', max(2-int(math.Floor(math.Log10(math.Abs(n))+1e-9)), 0), 64) + suffix
}
