package chart

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Sheet is a figure for a paper: panels in rows, under one legend. It is drawn at the size that
// it will have in print, so that its text has the size of the paper's.
type Sheet struct {
	Panels []Chart
	PerRow int
	// Note ends the legend. It has what a reader must know, such as that the runs are simulated.
	Note string
	// ShareY gives the panels with one label the same range.
	ShareY bool
	// These are in points. With no Height, it follows from the panels.
	Width, Height, FontSize float64
}

func (s Sheet) font() font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Serif", Size: vg.Length(s.FontSize)}
}

// Lacking returns the letters of the sheet's text that its font does not have.
func (s Sheet) Lacking() (letters []rune) {
	all := s.Note
	for _, ch := range s.Panels {
		all += ch.Title + ch.X.Label + ch.Y.Label
		for _, k := range ch.keys() {
			all += k.name
		}
		for _, tick := range ch.X.Ticks {
			all += tick.Label
		}
		for _, b := range ch.Bars {
			all += b.Name
		}
	}
	face := font.DefaultCache.Lookup(s.font(), s.font().Size)
	for _, letter := range all {
		if lacks(face, letter) && !slices.Contains(letters, letter) {
			letters = append(letters, letter)
		}
	}
	return letters
}

const panelGap = 7

// panelHeight is what the tallest panel should have.
func (s Sheet) panelHeight() vg.Length {
	var height float64
	for _, ch := range s.Panels {
		data := min(max(0.62*s.Width/float64(s.PerRow)-2*s.FontSize, 8*s.FontSize), 12*s.FontSize)
		if len(ch.Bars) > 0 {
			data = 1.45 * s.FontSize * float64(len(ch.Bars))
		}
		if ch.Title != "" {
			data += 1.5 * s.FontSize
		}
		height = max(height, data+3.2*s.FontSize)
	}
	return vg.Length(height)
}

// A panel is a plot with its three captions. The library would centre the title on the whole, and misplaces
// the label of a log axis. So the plot has blank lines in their places, and the panel writes them in.
type panel struct {
	*plot.Plot
	title, x, y string
}

// blank swaps a caption for as many blank lines.
func blank(caption *string) string {
	words := *caption
	if words != "" {
		*caption = " " + strings.Repeat("\n ", strings.Count(words, "\n"))
	}
	return words
}

func (p panel) draw(c draw.Canvas) {
	p.Draw(c)
	data, style := p.DataCanvas(c), p.Title.TextStyle
	// A caption is centred on the data, as far as the panel has room.
	across := func(words string) vg.Length { return min(data.Center().X, c.Max.X-style.Width(words)/2) }
	style.XAlign, style.YAlign = draw.XCenter, draw.YTop
	c.FillText(style, vg.Point{X: across(p.title), Y: c.Max.Y + style.FontExtents().Descent}, p.title)
	style.YAlign = draw.YBottom
	c.FillText(style, vg.Point{X: across(p.x), Y: c.Min.Y + style.FontExtents().Descent}, p.x)
	style.YAlign, style.Rotation = draw.YTop, math.Pi/2
	c.FillText(style, vg.Point{X: c.Min.X - style.FontExtents().Descent, Y: data.Center().Y}, p.y)
}

// panels makes each for a space of about that size.
func (s Sheet) panels(size vg.Point) (panels []panel) {
	charts := slices.Clone(s.Panels)
	for i := range charts {
		panels = append(panels, panel{Plot: charts[i].plot(s.font(), s.font())})
	}
	for i := range charts {
		for j := range charts {
			if axis, label := charts[i].valueAxis(panels[i].Plot); s.ShareY {
				if other, otherLabel := charts[j].valueAxis(panels[j].Plot); label == otherLabel {
					axis.Min, axis.Max = min(axis.Min, other.Min), max(axis.Max, other.Max)
				}
			}
		}
	}
	em := s.font().Size
	for i, ch := range charts {
		p, room := &panels[i], size.Sub(vg.Point{X: 3 * em, Y: 3.2 * em})
		if i%s.PerRow > 0 && ch.Y.Label == charts[i-1].Y.Label {
			ch.Y.Label = "" // the row has it already
		}
		for _, b := range ch.Bars {
			room.X = min(room.X, size.X-p.Y.Tick.Label.Width(ch.name(b.Name))-em)
		}
		p.Title.TextStyle.Font, p.Title.Padding = s.font(), 0
		if p.Title.Text = fold(ch.name(ch.Title), p.Title.TextStyle, size.X-2*em); ch.Title != "" {
			room.Y -= 1.5 * em
		}
		ch.applyAxes(p.Plot, room)
		p.title, p.x, p.y = blank(&p.Title.Text), blank(&p.X.Label.Text), blank(&p.Y.Label.Text)
	}
	return panels
}

// valueAxis returns the axis that the measurements lie along, and its label.
func (ch Chart) valueAxis(p *plot.Plot) (*plot.Axis, string) {
	if len(ch.Bars) > 0 {
		return &p.X, ch.X.Label
	}
	return &p.Y, ch.Y.Label
}

// ErrTooSmall says that labels have left a panel no room.
var ErrTooSmall = errors.New("the labels leave no room for the data")

func (s Sheet) rows() int { return (len(s.Panels) + s.PerRow - 1) / s.PerRow }

// FullHeight is the height that the sheet will have.
func (s Sheet) FullHeight() float64 {
	return cmp.Or(s.Height, (s.legend().height() + vg.Length(s.rows())*(s.panelHeight()+panelGap)).Points())
}

// Render draws the sheet.
func (s Sheet) Render() (svg, pdf []byte, err error) {
	l := s.legend()
	if slices.ContainsFunc(l.lines, func(line []key) bool { return l.width(line...)-s.font().Size > vg.Length(s.Width) }) {
		return nil, nil, ErrTooSmall
	}
	tiles := draw.Tiles{Rows: s.rows(), Cols: s.PerRow, PadX: panelGap, PadY: panelGap, PadTop: 4, PadRight: 2, PadLeft: 1, PadBottom: 1}
	width, height := vg.Length(s.Width), vg.Length(s.FullHeight())
	panels := s.panels(vg.Point{X: width/vg.Length(tiles.Cols) - panelGap, Y: (height-l.height())/vg.Length(tiles.Rows) - panelGap})
	plots := make([]*plot.Plot, tiles.Rows*tiles.Cols)
	for i, p := range panels {
		plots[i] = p.Plot
	}
	var cramped error
	svg, pdf, err = render(width, height, func(c draw.Canvas) {
		l.draw(c)
		canvases := slices.Concat(plot.Align(slices.Collect(slices.Chunk(plots, tiles.Cols)), tiles, draw.Crop(c, 0, 0, 0, -l.height()))...)
		for i, p := range panels {
			// With no room at all, the library's sizes are not numbers.
			if data := p.DataCanvas(canvases[i]).Size(); data.X >= 2*s.font().Size && data.Y >= s.font().Size {
				p.draw(canvases[i])
			} else {
				cramped = ErrTooSmall
			}
		}
	})
	return svg, pdf, errors.Join(err, cramped)
}
