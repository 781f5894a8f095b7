package validation

import (
	"bytes"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/internal/printable"
)

// A figure has a row for each group of rivals, with four panels: speed-up as measured and
// as simulated, and then abort rate in the same way. Each pair shares its scales.
const (
	panelWidth, panelHeight = 175, 135
	headingHeight           = 36
)

// The colours are those of Okabe and Ito and of Paul Tol, made for colour-blind readers.
var (
	colours = []uint32{0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0xd55e00, 0x332288, 0x999933, 0x882255, 0x000000, 0x888888}
	shapes  = []draw.GlyphDrawer{
		draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CrossGlyph{},
		draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.PlusGlyph{},
	}
)

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// A drawing gives a protocol the same look in all its rows.
type drawing struct{ protocols []string }

func (d *drawing) glyph(s *series) draw.GlyphStyle {
	i := ordered.Add(&d.protocols, s.protocolName())
	rgb := colours[i%len(colours)]
	return draw.GlyphStyle{Color: color.RGBA{R: uint8(rgb >> 16), G: uint8(rgb >> 8), B: uint8(rgb), A: 0xff}, Radius: 2.2, Shape: shapes[i%len(shapes)]}
}

// drawFigure returns an SVG file.
func drawFigure(groups [][]*series) ([]byte, error) {
	const rowHeight = headingHeight + panelHeight
	svg := vgsvg.New(4*panelWidth, vg.Length(len(groups))*rowHeight)
	canvas := draw.New(svg)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	var d drawing
	for i, rivals := range groups {
		row := draw.Tiles{Rows: len(groups), Cols: 1}.At(canvas, 0, i)
		d.drawHeading(row, rivals)
		panels, err := d.panels(rivals)
		if err != nil {
			return nil, err
		}
		tiles := draw.Tiles{Rows: 1, Cols: len(panels), PadTop: headingHeight, PadBottom: 4, PadX: 12, PadLeft: 6, PadRight: 8}
		for j, p := range panels {
			p.Draw(tiles.At(row, j, 0))
		}
	}
	var out bytes.Buffer
	_, err := svg.WriteTo(&out)
	// Arial has the same widths as the font that the text was measured in.
	return bytes.ReplaceAll(out.Bytes(), []byte("font-family:Liberation Sans;"), []byte("font-family:Liberation Sans,Arial,sans-serif;")), err
}

// drawHeading writes a row's title, and its legend below that.
func (d *drawing) drawHeading(row draw.Canvas, rivals []*series) {
	first := rivals[0]
	style := draw.TextStyle{Color: color.Black, Font: sans(10), Handler: plot.DefaultTextHandler, YAlign: draw.YCenter}
	title := strings.TrimPrefix(first.shortSource()+": "+first.settings, ": ")
	at := vg.Point{X: row.Min.X + 6, Y: row.Max.Y - 12}
	row.FillText(style, at, printable.Line(title+"; simulated on "+first.setup.modelName+", pin "+first.setup.policy["pin"]))
	style.Font, at.Y = sans(8), at.Y-14
	var named []string
	for _, s := range rivals {
		name := printable.Line(s.protocolName())
		if slices.Contains(named, name) {
			continue
		}
		named = append(named, name)
		row.DrawGlyph(d.glyph(s), at.Add(vg.Point{X: 3}))
		row.FillText(style, at.Add(vg.Point{X: 9}), name)
		at.X += style.Width(name) + 20
	}
}

func (d *drawing) panels(rivals []*series) ([]*plot.Plot, error) {
	panels := []*plot.Plot{
		newPanel("Speed-up, measured"), newPanel("Speed-up, SIMULATED"),
		newPanel("Aborts over attempts, measured"), newPanel("Aborts over attempts, SIMULATED"),
	}
	mostThreads := 2
	for _, s := range rivals {
		curves := make([]plotter.XYs, len(panels))
		for _, p := range s.points {
			mostThreads = max(mostThreads, p.threads)
			measured, simulated := s.speedUps(p)
			values := []float64{measured, simulated, p.measured.abortRate, math.NaN()}
			if p.wasSimulated() {
				values[3] = p.simulated.abortRate
			}
			for i, value := range values {
				if !math.IsNaN(value) {
					curves[i] = append(curves[i], plotter.XY{X: float64(p.threads), Y: value})
				}
			}
		}
		for i, curve := range curves {
			if err := addCurve(panels[i], curve, d.glyph(s)); err != nil {
				return nil, err
			}
		}
	}
	highest := 1.05 * max(panels[0].Y.Max, panels[1].Y.Max, 1)
	for i, top := range []float64{highest, highest, 1, 1} {
		p := panels[i]
		p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 1, float64(mostThreads), 0, top
	}
	return panels, nil
}

func addCurve(p *plot.Plot, curve plotter.XYs, glyph draw.GlyphStyle) error {
	if len(curve) == 0 {
		return nil
	}
	line, points, err := plotter.NewLinePoints(curve)
	if err != nil {
		return err
	}
	line.Color, line.Width, points.GlyphStyle = glyph.Color, 1.1, glyph
	p.Add(line, points)
	return nil
}

func newPanel(title string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = title, sans(8.5), 4
	p.X.Label.Text, p.X.Scale, p.X.Tick.Marker = "threads", plot.LogScale{}, plot.TickerFunc(powersOfTwo)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Tick.Length, axis.Padding = sans(8), sans(7.5), 4, 0
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 0xe8}, color.Gray{Y: 0xe8}
	p.Add(grid)
	return p
}

func powersOfTwo(_, most float64) (ticks []plot.Tick) {
	step := 2
	if most > 256 {
		step = 4
	}
	for n := 1; float64(n) <= most; n *= step {
		ticks = append(ticks, plot.Tick{Value: float64(n), Label: strconv.Itoa(n)})
	}
	return ticks
}
