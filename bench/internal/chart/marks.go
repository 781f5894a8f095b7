package chart

import (
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A painter draws on the data area, in the plot's coordinates.
type painter func(c draw.Canvas, at func(x, y float64) vg.Point)

func (paint painter) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	// A bar starts at zero, which a log scale lacks.
	paint(c, func(a, b float64) vg.Point { return vg.Point{X: x(max(a, p.X.Min)), Y: y(max(b, p.Y.Min))} })
}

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

func addCurve(p *plot.Plot, cv Curve) {
	for _, pt := range cv.Points {
		stretch(&p.X, pt.X)
		stretch(&p.Y, pt.Y.Low, pt.Y.High)
	}
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		var path []vg.Point
		for _, pt := range cv.Points {
			path = append(path, at(pt.X, pt.Y.Median))
			whisker(c, cv.Look.colour(), at(pt.X, pt.Y.Low), at(pt.X, pt.Y.High), vg.Point{X: 2})
		}
		c.StrokeLines(cv.Look.line(), path)
		for i := 0; i < len(path); i += 1 + len(path)/25 {
			c.DrawGlyphNoClip(cv.Look.glyph(), path[i])
		}
	}))
}

// addColumns draws series i of n. Each column has its marker on top, which tells them apart in grey.
func addColumns(p *plot.Plot, cv Curve, i, n int) {
	width := 0.8 / float64(n)
	for _, pt := range cv.Points {
		stretch(&p.X, pt.X-0.5, pt.X+0.5)
		stretch(&p.Y, pt.Y.Low, pt.Y.High*1.08)
	}
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for _, pt := range cv.Points {
			middle := pt.X - 0.4 + width*(float64(i)+0.5)
			cv.Look.box(c, at(middle-width/2, 0), at(middle+width/2, pt.Y.Median))
			whisker(c, color.Black, at(middle, pt.Y.Low), at(middle, pt.Y.High), vg.Point{X: 1.5})
			c.DrawGlyphNoClip(cv.Look.glyph(), at(middle, pt.Y.High).Add(vg.Point{Y: 5}))
		}
	}))
}

func addBar(p *plot.Plot, b Bar, y float64, shares bool) {
	total := b.Value.High
	for _, part := range b.Stack {
		total += part
	}
	if stretch(&p.X, total); b.Stack == nil {
		stretch(&p.X, b.Value.Low)
	}
	stretch(&p.Y, y-0.5, y+0.5)
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		if b.Stack == nil {
			box(c, b.Look.colour(), at(0, y-0.33), at(b.Value.Median, y+0.33))
			whisker(c, color.Black, at(b.Value.Low, y), at(b.Value.High, y), vg.Point{Y: 2})
		}
		from, label := 0.0, p.Y.Tick.Label
		label.XAlign, label.YAlign, label.Font.Size = draw.XCenter, draw.YCenter, label.Font.Size-1
		for i, part := range b.Stack {
			fill, dark := shade(i, len(b.Stack))
			if label.Color = color.Black; dark {
				label.Color = color.White
			}
			if part > 0 {
				box(c, fill, at(from, y-0.38), at(from+part, y+0.38))
			}
			if text := fmt.Sprintf("%.0f%%", 100*part/total); shares && part > 0 && at(from+part, y).X-at(from, y).X > label.Width(text)+2 {
				c.FillText(label, at(from+part/2, y), text)
			}
			from += part
		}
	}))
}
