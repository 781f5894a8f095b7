// Package chart draws curves and bars as SVG and PDF. It knows nothing of what they show.
package chart

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/printable"
)

// A Chart is one pair of axes. It has curves, or columns, or bars.
type Chart struct {
	Title   string
	X, Y    Axis
	Curves  []Curve
	Columns []Curve // each point is an upright bar, beside those of the others at its X
	Bars    []Bar
	Parts   []string // of stacked bars
	// Shares writes each part's percentage into its stack.
	Shares bool

	clipsNames bool
}

// A Curve is one series.
type Curve struct {
	Name   string
	Look   Look
	Points []Point
}

// A Point has a value and its error bar.
type Point struct {
	X float64
	Y result.Summary
}

// A Bar lies on its side, with its name at its foot. It is one value, or else a stack.
type Bar struct {
	Name  string
	Look  Look
	Value result.Summary
	Stack []float64
}

// clip keeps a user's text printable, and short enough to leave room for data. It keeps the end, which
// tells a protocol's forms apart and marks a weak one.
func clip(text string, most int) string {
	if letters := []rune(printable.Line(text)); len(letters) > most {
		return string(letters[:most/3]) + "..." + string(letters[len(letters)-(most-most/3-3):])
	}
	return printable.Line(text)
}

// name clips only for the report's page. A paper's names are whole, or there is no figure.
func (ch Chart) name(text string) string {
	if ch.clipsNames {
		return clip(text, 48)
	}
	return printable.Line(text)
}

// A key is an entry of a legend.
type key struct {
	name string
	draw func(c draw.Canvas)
}

func (k key) Thumbnail(c *draw.Canvas) { k.draw(*c) }

func (ch Chart) keys() (keys []key) {
	for _, cv := range ch.Curves {
		keys = append(keys, key{ch.name(cv.Name), func(c draw.Canvas) {
			c.StrokeLine2(cv.Look.line(), c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
			c.DrawGlyphNoClip(cv.Look.glyph(), c.Center())
		}})
	}
	for _, cv := range ch.Columns {
		keys = append(keys, key{ch.name(cv.Name), func(c draw.Canvas) {
			cv.Look.box(c, vg.Point{X: c.Min.X + 9, Y: c.Min.Y}, c.Max)
			c.DrawGlyphNoClip(cv.Look.glyph(), vg.Point{X: c.Min.X + 4, Y: c.Center().Y})
		}})
	}
	for i, part := range ch.Parts {
		fill, _ := shade(i, len(ch.Parts))
		keys = append(keys, key{ch.name(part), func(c draw.Canvas) { box(c, fill, c.Min, c.Max) }})
	}
	return keys
}

// plot returns the chart's data on axes that fit it. Axis.apply must follow.
func (ch *Chart) plot(label, tick font.Font) *plot.Plot {
	p := plot.New()
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 228}, color.Gray{Y: 228}
	p.Add(grid)
	for _, a := range []*plot.Axis{&p.X, &p.Y} {
		a.Label.TextStyle.Font, a.Tick.Label.Font, a.Label.Padding, a.Padding, a.Tick.Length = label, tick, 2, 0, 4
	}
	for _, cv := range ch.Curves {
		addCurve(p, cv)
	}
	for i, cv := range ch.Columns {
		addColumns(p, cv, i, len(ch.Columns))
		grid.Vertical.Color = nil
	}
	ch.X.Ticks = slices.Clone(ch.X.Ticks)
	for i, tick := range ch.X.Ticks {
		ch.X.Ticks[i].Label = ch.name(tick.Label)
	}
	for i, b := range ch.Bars {
		addBar(p, b, float64(-i), ch.Shares)
		ch.Y.named = true
		ch.Y.Ticks, grid.Horizontal.Color = append(ch.Y.Ticks, plot.Tick{Value: float64(-i), Label: ch.name(b.Name)}), nil
	}
	return p
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// Render draws the chart for a page of the report, with its title above and its legend beside it.
func (ch Chart) Render() (svg, pdf []byte, err error) {
	const width = 6.5 * vg.Inch
	ch.clipsNames = true
	height := max(3.1*vg.Inch, vg.Length(40+12*(len(ch.Curves)+len(ch.Columns))))
	if len(ch.Bars) > 0 {
		height = vg.Length(max(62+15*len(ch.Bars), 40+13*len(ch.Parts)))
	}
	p, legend := ch.plot(sans(9), sans(8)), plot.NewLegend()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = clip(ch.Title, 95), sans(10), 6
	legend.TextStyle.Font, legend.Top, legend.Left, legend.Padding = sans(8), true, true, 3
	var beside vg.Length
	for _, k := range ch.keys() {
		legend.Add(k.name, k)
		beside = max(beside, legend.TextStyle.Width(k.name)+legend.ThumbnailWidth+14)
	}
	ch.applyAxes(p, vg.Point{X: width - beside - 50, Y: height - 50})
	return render(width, height, func(c draw.Canvas) {
		p.Draw(draw.Crop(c, 4, -beside-8, 4, -4))
		legend.Draw(draw.Crop(c, c.Size().X-beside, 0, 0, -20))
	})
}
