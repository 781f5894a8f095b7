package validation

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/texttable"
	"github.com/contend-db/contend/internal/catalog"
)

// Text reports how well the points of so many threads or more agree, what was assumed,
// and what could not be reproduced.
func (c *Comparison) Text(fromThreads int) string {
	var out strings.Builder
	if t := c.table(fromThreads); len(t.Groups) > 0 {
		fmt.Fprintf(&out, "%v\n", t)
	}
	c.writeNotes(&out)
	c.writeRefusals(&out)

	sc := c.overall(fromThreads)
	if len(sc.factors) == 0 {
		fmt.Fprintf(&out, "No point has %d threads or more and was simulated; --from-threads sets that bound.\n", fromThreads)
		return out.String()
	}
	fmt.Fprintf(&out, "SIMULATED against measured, over %d points at %d threads and up:\n", len(sc.factors), fromThreads)
	fmt.Fprintf(&out, "  median factor between the speed-ups over one thread   %s\n", decimals(median(sc.factors), 2))
	fmt.Fprintf(&out, "  median difference between the abort rates             %s\n", decimals(median(sc.abortGaps), 3))
	fmt.Fprintf(&out, "  pairs of protocols over 25%% apart, in the right order %s", sc.order())
	if sc.pairs > 0 {
		fmt.Fprintf(&out, " (%s)", texttable.Percent(float64(sc.rightPairs)/float64(sc.pairs)))
	}
	return out.String() + "\n"
}

func decimals(value float64, places int) string {
	if math.IsNaN(value) {
		return "-"
	}
	return strconv.FormatFloat(value, 'f', places, 64)
}

func (sc *score) order() string {
	if sc.pairs == 0 {
		return "-"
	}
	return fmt.Sprintf("%d of %d", sc.rightPairs, sc.pairs)
}

func (c *Comparison) table(fromThreads int) *texttable.Table {
	t := texttable.New(fmt.Sprintf("SIMULATED against measured: medians at %d threads and up", fromThreads),
		"source", "settings", "model", "protocol", ">fitted scale", ">points", ">speed-up factor", ">simulated/measured", ">abort rate off by", ">right order")
	for _, rivals := range c.rivalries() {
		var rows [][]string
		for _, s := range rivals {
			sc := s.score(rivals, fromThreads)
			rows = append(rows, []string{
				s.shortSource(), s.settings, filepath.Base(s.setup.modelName), s.protocolName(), decimals(s.scale, 2), strconv.Itoa(len(sc.factors)),
				decimals(median(sc.factors), 2), decimals(median(sc.ratios), 2), decimals(median(sc.abortGaps), 3), sc.order(),
			})
			if s.base != nil && s.base != s {
				rows[len(rows)-1][4] = "*" + decimals(s.scale, 2)
				t.Footnote = "* The one-thread row is borrowed from another series."
			}
		}
		t.Add(rows...)
	}
	return t
}

// protocolName is the input's name, and Contend's if that is a different one.
func (s *series) protocolName() string {
	if strings.Contains(catalog.Letters(s.protocol), catalog.Letters(s.setup.protocol)) {
		return s.protocol
	}
	return s.protocol + " as " + s.setup.protocol
}

// A listing is items, each under a heading.
type listing []listed

type listed struct{ heading, item string }

func (l *listing) add(heading, item string) { ordered.Add((*[]listed)(l), listed{heading, item}) }

func (l *listing) write(out *strings.Builder, title string) {
	if len(*l) == 0 {
		return
	}
	fmt.Fprintln(out, title)
	for _, group := range ordered.GroupBy(*l, func(e listed) string { return e.heading }) {
		fmt.Fprintf(out, "  %s\n", texttable.Plain(group[0].heading))
		for _, e := range group {
			fmt.Fprintf(out, "      %s\n", texttable.Plain(e.item))
		}
	}
	fmt.Fprintln(out)
}

func (c *Comparison) writeNotes(out *strings.Builder) {
	var notes listing
	for _, s := range slices.Concat(c.rivalries()...) {
		for _, note := range s.notes {
			notes.add(strings.TrimSpace(s.shortSource()+" "+s.fields["workload"]), note)
		}
	}
	notes.write(out, "Assumed for some or all of the series of")
}

func (c *Comparison) writeRefusals(out *strings.Builder) {
	var refusals, failures listing
	for _, s := range c.series {
		name := strings.TrimSpace(fmt.Sprintf("%s %s on %s", s.shortSource(), s.protocol, s.settings))
		if s.refusal != "" {
			refusals.add(s.refusal, name+s.lineNumbers())
		}
		for _, p := range s.points {
			if p.failure != "" {
				failures.add(p.failure, fmt.Sprintf("%s, at %d threads", name, p.threads))
			}
		}
	}
	refusals.write(out, "Not reproduced")
	failures.write(out, "FAILED in simulation, and left out of the figures")
}

// lineNumbers says where a series is in its file, as in " (line 2-5, 9)".
func (s *series) lineNumbers() string {
	var lines []int
	for _, p := range s.points {
		lines = append(lines, p.lines...)
	}
	if len(lines) == 0 {
		return ""
	}
	slices.Sort(lines)
	var spans []string
	for len(lines) > 0 {
		n := 1
		for n < len(lines) && lines[n] == lines[0]+n {
			n++
		}
		span := strconv.Itoa(lines[0])
		if n > 1 {
			span += "-" + strconv.Itoa(lines[n-1])
		}
		spans, lines = append(spans, span), lines[n:]
	}
	return " (line " + strings.Join(spans, ", ") + ")"
}

// Err says whether a simulation failed, or there was nothing to simulate.
func (c *Comparison) Err() error {
	var simulated, failed int
	for _, s := range c.series {
		for _, p := range s.points {
			if p.wasSimulated() {
				simulated++
			} else if s.base != nil || p.failure != "" {
				failed++
			}
		}
	}
	switch {
	case failed > 0:
		return fmt.Errorf("%d of %d points failed in simulation", failed, failed+simulated)
	case simulated == 0:
		return errors.New("none of the measurements can be reproduced")
	}
	return nil
}
