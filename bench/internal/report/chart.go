package report

import (
	"bytes"
	"fmt"
	"image/color"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// A chart is a figure's content: curves, or else bars.
type chart struct {
	title  string
	x, y   axis
	curves []curve
	bars   []bar
	parts  []string // of stacked bars
}

type curve struct {
	name   string
	look   look
	points []point
}

type point struct {
	x float64
	y result.Summary
}

// A bar is one value with its interval, or else a stack.
type bar struct {
	name  string
	look  look
	value result.Summary
	stack []float64
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// clip keeps a user's text printable, and short enough to leave room for data.
func clip(text string, most int) string {
	if letters := []rune(texttable.Plain(text)); len(letters) > most {
		return string(letters[:most-3]) + "..."
	}
	return texttable.Plain(text)
}

// A painter draws on the data area, in the plot's coordinates.
type painter func(c draw.Canvas, at func(x, y float64) vg.Point)

func (paint painter) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	paint(c, func(a, b float64) vg.Point { return vg.Point{X: x(a), Y: y(b)} })
}

type thumbnail func(c *draw.Canvas)

func (t thumbnail) Thumbnail(c *draw.Canvas) { t(c) }

func whisker(c draw.Canvas, colour color.Color, from, to, tip vg.Point) {
	if from != to {
		c.StrokeLines(draw.LineStyle{Color: colour, Width: 0.6}, []vg.Point{from, to}, []vg.Point{from.Sub(tip), from.Add(tip)}, []vg.Point{to.Sub(tip), to.Add(tip)})
	}
}

func box(c draw.Canvas, fill color.Color, a, b vg.Point) {
	corners := []vg.Point{a, {X: b.X, Y: a.Y}, b, {X: a.X, Y: b.Y}, a}
	c.FillPolygon(fill, corners)
	c.StrokeLines(draw.LineStyle{Color: color.Gray{Y: 60}, Width: 0.3}, corners)
}

func stretch(a *plot.Axis, values ...float64) {
	a.Min, a.Max = min(a.Min, slices.Min(values)), max(a.Max, slices.Max(values))
}

func addCurve(p *plot.Plot, legend *plot.Legend, cv curve) {
	for _, pt := range cv.points {
		stretch(&p.X, pt.x)
		stretch(&p.Y, pt.y.Low, pt.y.High)
	}
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		var path []vg.Point
		for _, pt := range cv.points {
			path = append(path, at(pt.x, pt.y.Median))
			whisker(c, cv.look.colour(), at(pt.x, pt.y.Low), at(pt.x, pt.y.High), vg.Point{X: 2})
		}
		c.StrokeLines(cv.look.line(), path)
		for i := 0; i < len(path); i += 1 + len(path)/25 {
			c.DrawGlyphNoClip(cv.look.glyph(), path[i])
		}
	}))
	legend.Add(clip(cv.name, 40), thumbnail(func(c *draw.Canvas) {
		c.StrokeLine2(cv.look.line(), c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
		c.DrawGlyph(cv.look.glyph(), c.Center())
	}))
}

func addBar(p *plot.Plot, b bar, y float64) {
	total := b.value.High
	for _, part := range b.stack {
		total += part
	}
	stretch(&p.X, total)
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		if b.stack == nil {
			box(c, b.look.colour(), at(0, y-0.33), at(b.value.Median, y+0.33))
			whisker(c, color.Black, at(b.value.Low, y), at(b.value.High, y), vg.Point{Y: 2})
		}
		from, label := 0.0, p.Y.Tick.Label
		label.XAlign, label.YAlign, label.Font.Size = draw.XCenter, draw.YCenter, 7
		for i, part := range b.stack {
			fill, dark := shade(i, len(b.stack))
			if label.Color = color.Black; dark {
				label.Color = color.White
			}
			if part > 0 {
				box(c, fill, at(from, y-0.38), at(from+part, y+0.38))
			}
			if text := fmt.Sprintf("%.0f%%", 100*part/total); part > 0 && at(from+part, y).X-at(from, y).X > label.Width(text)+2 {
				c.FillText(label, at(from+part/2, y), text)
			}
			from += part
		}
	}))
}

// draw lays the chart out, with its legend beside the data.
func (ch chart) draw(c draw.Canvas) {
	p, legend := plot.New(), plot.NewLegend()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = clip(ch.title, 95), sans(10), 6
	legend.TextStyle.Font, legend.Top, legend.Left, legend.Padding = sans(8), true, true, 3
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 228}, color.Gray{Y: 228}
	p.Add(grid)
	for _, a := range []*plot.Axis{&p.X, &p.Y} {
		a.Label.TextStyle.Font, a.Tick.Label.Font, a.Label.Padding, a.Padding = sans(9), sans(8), 4, 0
	}
	var names []string
	for _, cv := range ch.curves {
		addCurve(p, &legend, cv)
		names = append(names, cv.name)
	}
	for i, b := range ch.bars {
		addBar(p, b, float64(-i))
		stretch(&p.Y, float64(-i)-0.5, float64(-i)+0.5)
		ch.y.ticks, grid.Horizontal.Color = append(ch.y.ticks, plot.Tick{Value: float64(-i), Label: clip(b.name, 44)}), nil
	}
	for i, part := range ch.parts {
		fill, _ := shade(i, len(ch.parts))
		legend.Add(clip(part, 40), thumbnail(func(c *draw.Canvas) { box(*c, fill, c.Min, c.Max) }))
		names = append(names, part)
	}
	ch.x.apply(&p.X)
	ch.y.apply(&p.Y)
	var width vg.Length
	for _, name := range names {
		width = max(width, legend.TextStyle.Width(clip(name, 40))+legend.ThumbnailWidth+14)
	}
	c.FillPolygon(color.White, []vg.Point{c.Min, {X: c.Max.X, Y: c.Min.Y}, c.Max, {X: c.Min.X, Y: c.Max.Y}})
	p.Draw(draw.Crop(c, 4, -width-8, 4, -4))
	legend.Draw(draw.Crop(c, c.Size().X-width, 0, 0, -20))
}

// latinPDF gives the PDF library text in the code page of the fonts that it embeds.
type latinPDF struct{ *vgpdf.Canvas }

func (c latinPDF) FillString(face font.Face, at vg.Point, text string) {
	var encoded []byte
	for _, r := range text {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.Canvas.FillString(face, at, string(encoded))
}

// render draws the chart at the width of a paper's page.
func (ch chart) render() (svg, pdf []byte, err error) {
	const width = 6.5 * vg.Inch
	height := max(3.1*vg.Inch, vg.Length(40+12*len(ch.curves)))
	if len(ch.bars) > 0 {
		height = vg.Length(max(62+15*len(ch.bars), 40+13*len(ch.parts)))
	}
	var files [2]bytes.Buffer
	for i, canvas := range []vg.CanvasWriterTo{vgsvg.New(width, height), latinPDF{vgpdf.New(width, height)}} {
		ch.draw(draw.New(canvas))
		if _, err := canvas.WriteTo(&files[i]); err != nil {
			return nil, nil, err
		}
	}
	// Arial has the same widths as the font that the text was measured in.
	text := strings.ReplaceAll(files[0].String(), "font-family:Liberation Sans;", "font-family:Liberation Sans,Arial,sans-serif;")
	return []byte(text), files[1].Bytes(), nil
}
