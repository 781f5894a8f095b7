package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A marker is a regular polygon, or a star with that much of an inner radius.
type marker struct {
	corners    int
	turn, star float64
	fill       fill
}

type fill int

const (
	open fill = iota
	filled
	dotted
)

var (
	circle    = marker{corners: 24}
	square    = marker{corners: 4, turn: 45}
	diamond   = marker{corners: 4}
	up        = marker{corners: 3, turn: 90}
	down      = marker{corners: 3, turn: 270}
	left      = marker{corners: 3, turn: 180}
	right     = marker{corners: 3}
	pentagon  = marker{corners: 5, turn: 90}
	star      = marker{corners: 5, turn: 90, star: 0.45}
	sixStar   = marker{corners: 6, turn: 90, star: 0.55}
	sparkle   = marker{corners: 4, star: 0.4}
	thickX    = marker{corners: 4, turn: 45, star: 0.4}
	cross     = marker{corners: 4, turn: 45, star: 0.01}
	plus      = marker{corners: 4, star: 0.01}
	asterisk  = marker{corners: 6, turn: 90, star: 0.01}
	threeWays = marker{corners: 3, turn: 90, star: 0.01}
)

func (m marker) with(f fill) marker {
	m.fill = f
	return m
}

func (m marker) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	var path vg.Path
	for i := range 2 * m.corners {
		radius := float64(style.Radius) * (1 + 3/float64(m.corners*m.corners))
		if i%2 == 1 && m.star == 0 {
			continue
		} else if i%2 == 1 {
			radius *= m.star
		} else if m.star > 0 {
			radius *= 1.3
		}
		sin, cos := math.Sincos((m.turn/180 + float64(i)/float64(m.corners)) * math.Pi)
		if corner := at.Add(vg.Point{X: vg.Length(radius * cos), Y: vg.Length(radius * sin)}); i == 0 {
			path.Move(corner)
		} else {
			path.Line(corner)
		}
	}
	path.Close()
	if c.SetColor(color.White); m.fill == filled {
		c.SetColor(style.Color)
	}
	c.Fill(path)
	c.SetLineStyle(draw.LineStyle{Color: style.Color, Width: 0.9})
	c.Stroke(path)
	if m.fill == dotted {
		style.Radius /= 5
		marker{corners: 12, fill: filled}.DrawGlyph(c, style, at)
	}
}
