package chart

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/contend-db/contend/internal/printable"
)

// keyWidth is that of a legend's sample of a line.
const keyWidth = 22

// A legend is keys in centred lines.
type legend struct {
	style text.Style
	lines [][]key
}

func (s Sheet) legend() legend {
	l := legend{style: text.Style{Font: s.font(), Color: color.Black, YAlign: draw.YCenter, Handler: plot.DefaultTextHandler}}
	var keys []key
	for _, ch := range s.Panels {
		for _, k := range ch.keys() {
			if !slices.ContainsFunc(keys, func(known key) bool { return known.name == k.name }) {
				keys = append(keys, k)
			}
		}
	}
	if s.Note != "" {
		for _, line := range wrap(printable.Line(s.Note), l.style, vg.Length(s.Width)-12) {
			keys = append(keys, key{name: line})
		}
	}
	for _, k := range keys {
		if last := len(l.lines) - 1; last >= 0 && l.width(l.lines[last]...)+l.width(k) <= vg.Length(s.Width) {
			l.lines[last] = append(l.lines[last], k)
		} else {
			l.lines = append(l.lines, []key{k})
		}
	}
	return l
}

func (l legend) width(keys ...key) (width vg.Length) {
	for _, k := range keys {
		if width += l.style.Width(k.name) + l.style.Font.Size; k.draw != nil {
			width += keyWidth + 3
		}
	}
	return width
}

func (l legend) lineHeight() vg.Length { return 1.3 * l.style.Font.Size }
func (l legend) height() vg.Length     { return vg.Length(len(l.lines)) * l.lineHeight() }

func (l legend) draw(c draw.Canvas) {
	for i, line := range l.lines {
		at := vg.Point{X: c.Center().X - (l.width(line...)-l.style.Font.Size)/2, Y: c.Max.Y - (vg.Length(i)+0.5)*l.lineHeight()}
		for _, k := range line {
			name := at
			if k.draw != nil {
				k.draw(draw.Canvas{Canvas: c.Canvas, Rectangle: vg.Rectangle{Min: at.Sub(vg.Point{Y: 3.5}), Max: at.Add(vg.Point{X: keyWidth, Y: 2.5})}})
				name.X += keyWidth + 3
			}
			c.FillText(l.style, name, k.name)
			at.X += l.width(k)
		}
	}
}
