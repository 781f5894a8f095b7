package chart

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"math"
	"strings"
	"time"

	"codeberg.org/go-pdf/fpdf"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// render paints a white page in both formats. The same picture always gives the same bytes.
func render(width, height vg.Length, paint func(draw.Canvas)) (svg, pdf []byte, err error) {
	var files [2]bytes.Buffer
	picture, page := vgsvg.New(width, height), newPDF(width, height)
	for _, canvas := range []vg.Canvas{picture, page} {
		c := draw.NewCanvas(canvas, width, height)
		c.FillPolygon(color.White, []vg.Point{c.Min, {X: c.Max.X, Y: c.Min.Y}, c.Max, {X: c.Min.X, Y: c.Max.Y}})
		paint(c)
	}
	_, err = picture.WriteTo(&files[0])
	err = errors.Join(err, page.doc.Output(&files[1]))
	// Arial and Times have the same widths as the fonts that the text was measured in.
	text := strings.NewReplacer("font-family:Liberation Sans;", "font-family:Liberation Sans,Arial,sans-serif;",
		"font-family:Liberation Serif;", "font-family:Liberation Serif,Times New Roman,serif;").Replace(files[0].String())
	return []byte(text), files[1].Bytes(), err
}

// A pdfCanvas takes the place of the plotting library's own, which has only Western European
// letters and stamps the time on its file. It embeds the letters that are used.
//
// PDF has its origin at the bottom left, as the plotting library does, so lines are written as PDF's
// own operators. Text goes through fpdf, whose origin is at the top.
type pdfCanvas struct {
	doc    *fpdf.Fpdf
	height vg.Length
	fonts  map[string]bool
}

func newPDF(width, height vg.Length) *pdfCanvas {
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: width.Points(), Ht: height.Points()}})
	doc.SetCatalogSort(true)
	doc.SetCreationDate(time.Unix(0, 0).UTC())
	doc.SetModificationDate(time.Unix(0, 0).UTC())
	doc.AddPage()
	doc.SetLineJoinStyle("round")
	doc.SetLineCapStyle("butt")
	return &pdfCanvas{doc, height, map[string]bool{}}
}

func (c *pdfCanvas) write(operator string, operands ...float64) {
	var line []byte
	for _, n := range operands {
		line = fmt.Appendf(line, "%.3f ", n)
	}
	c.doc.RawWriteStr(string(line) + operator)
}

func (c *pdfCanvas) SetLineWidth(w vg.Length) { c.write("w", max(w.Points(), 0)) }
func (c *pdfCanvas) Translate(to vg.Point)    { c.write("cm", 1, 0, 0, 1, to.X.Points(), to.Y.Points()) }
func (c *pdfCanvas) Scale(x, y float64)       { c.write("cm", x, 0, 0, y, 0, 0) }
func (c *pdfCanvas) Push()                    { c.write("q") }
func (c *pdfCanvas) Pop()                     { c.write("Q") }
func (c *pdfCanvas) Stroke(p vg.Path)         { c.trace(p, "S") }
func (c *pdfCanvas) Fill(p vg.Path)           { c.trace(p, "f") }

func (c *pdfCanvas) Rotate(radians float64) {
	sin, cos := math.Sincos(radians)
	c.write("cm", cos, sin, -sin, cos, 0, 0)
}

func (c *pdfCanvas) SetLineDash(pattern []vg.Length, offset vg.Length) {
	var dashes []float64
	for _, dash := range pattern {
		dashes = append(dashes, dash.Points())
	}
	c.doc.SetDashPattern(dashes, offset.Points())
}

func (c *pdfCanvas) SetColor(colour color.Color) {
	var r, g, b uint32
	if colour != nil {
		r, g, b, _ = colour.RGBA()
	}
	for _, operator := range []string{"RG", "rg"} {
		c.write(operator, float64(r)/0xffff, float64(g)/0xffff, float64(b)/0xffff)
	}
}

func (c *pdfCanvas) trace(path vg.Path, paint string) {
	for _, part := range path {
		switch part.Type {
		case vg.MoveComp:
			c.write("m", part.Pos.X.Points(), part.Pos.Y.Points())
		case vg.LineComp:
			c.write("l", part.Pos.X.Points(), part.Pos.Y.Points())
		case vg.CloseComp:
			c.write("h")
		default:
			c.doc.SetErrorf("a chart has only straight lines")
		}
	}
	c.write(paint)
}

func (c *pdfCanvas) DrawImage(vg.Rectangle, image.Image) { c.doc.SetErrorf("a chart has no images") }

func (c *pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	if !c.fonts[face.Name()] {
		var file bytes.Buffer
		_, err := face.Face.WriteSourceTo(nil, &file)
		c.doc.SetError(err)
		c.doc.AddUTF8FontFromBytes(face.Name(), "", file.Bytes())
		c.fonts[face.Name()] = true
	}
	c.doc.SetFont(face.Name(), "", face.Font.Size.Points())
	c.doc.Text(at.X.Points(), (c.height - at.Y).Points(), strings.Map(func(r rune) rune {
		if lacks(face, r) {
			return '?'
		}
		return r
	}, text))
}

func lacks(face font.Face, letter rune) bool {
	glyph, err := face.Face.GlyphIndex(nil, letter)
	return err != nil || glyph == 0 || letter > 0xffff // fpdf has no place for those
}
