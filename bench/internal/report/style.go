package report

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func rgb(hex uint32) color.Color {
	return color.RGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 0xff}
}

// The colours are from the palettes of Okabe and Ito and of Paul Tol, which were
// made for colour-blind readers. No two protocols share a marker, so the colours
// are never needed.
var (
	protocolColours = []uint32{0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0xd55e00, 0x332288, 0x999933, 0x882255, 0x000000, 0x661100, 0x44aa99, 0x888888}
	markers         = []marker{
		{corners: 24, filled: true}, {corners: 4, turn: 45, filled: true}, {corners: 3, turn: 90, filled: true},
		{corners: 4, filled: true}, {corners: 3, turn: 270, filled: true}, {corners: 5, turn: 90, star: 0.45, filled: true},
		{corners: 24}, {corners: 4, turn: 45}, {corners: 3, turn: 90}, {corners: 4, turn: 45, star: 0.01},
		{corners: 5, turn: 90, star: 0.45}, {corners: 4}, {corners: 3, turn: 270}, {corners: 4, star: 0.01},
		{corners: 3, filled: true}, {corners: 3, turn: 180, filled: true}, {corners: 3}, {corners: 3, turn: 180},
		{corners: 4, star: 0.4, filled: true}, {corners: 4, star: 0.4}, {corners: 6, turn: 90, star: 0.01}, {corners: 3, turn: 90, star: 0.01},
	}
	// These fall steadily in lightness, so a stack reads in greyscale.
	partColours = []uint32{0xf7f4bd, 0xc5e384, 0x7bcb85, 0x35a990, 0x2a7f8e, 0x38578c, 0x3d2c75, 0x1c0a30}
)

// A marker is a regular polygon, or a star with that much of an inner radius.
type marker struct {
	corners    int
	turn, star float64
	filled     bool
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
	if c.SetColor(color.White); m.filled {
		c.SetColor(style.Color)
	}
	c.Fill(path)
	c.SetLineStyle(draw.LineStyle{Color: style.Color, Width: 0.9})
	c.Stroke(path)
}

// A look is how one protocol is drawn. Its variants differ in their dashes.
type look struct{ protocol, variant int }

func (l look) colour() color.Color { return rgb(protocolColours[l.protocol%len(protocolColours)]) }

func (l look) glyph() draw.GlyphStyle {
	return draw.GlyphStyle{Color: l.colour(), Radius: 2.8, Shape: markers[l.protocol%len(markers)]}
}

func (l look) line() draw.LineStyle {
	dashes := [][]vg.Length{nil, {5, 2}, {1.5, 1.5}, {6, 2, 1.5, 2}, {10, 3}}
	return draw.LineStyle{Color: l.colour(), Width: 1.1, Dashes: dashes[l.variant%len(dashes)]}
}

// shade returns the colour of part i of n, and whether it is dark.
func shade(i, n int) (color.Color, bool) {
	at := i % len(partColours)
	if n > 1 && n < len(partColours) {
		at = i * (len(partColours) - 2) / (n - 1)
	}
	return rgb(partColours[at]), at >= 4
}
