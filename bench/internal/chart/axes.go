package chart

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"

	"github.com/contend-db/contend/bench/internal/texttable"
)

// An Axis is a label, with its unit, and a scale.
type Axis struct {
	Label string
	Log   bool
	// Ticks, if any, are the only values that the axis has.
	Ticks []plot.Tick
	// named says that the ticks are names, none of which may be left out.
	named bool
}

// AddTick adds a value that is above the last.
func (a *Axis) AddTick(value float64, label string) {
	a.Ticks = append(a.Ticks, plot.Tick{Value: value, Label: label})
}

// WideSpan is the factor between its ends from which an axis is logarithmic by default.
const WideSpan = 16

// NumberAxis has a tick at each value. It is logarithmic if they span much.
func NumberAxis(label string, values []float64) Axis {
	values = slices.Compact(slices.Sorted(slices.Values(values)))
	a := Axis{Label: label, Log: values[0] > 0 && values[len(values)-1]/values[0] >= WideSpan}
	for _, value := range values {
		a.AddTick(value, texttable.Short(value))
	}
	return a
}

// NameAxis has names at 0, 1, 2 and so on.
func NameAxis(label string, names []string) Axis {
	a := Axis{Label: label, named: true}
	for i, name := range names {
		a.AddTick(float64(i), name)
	}
	return a
}

func evenTicks(low, high, most float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*factor) <= most {
			step *= factor
			break
		}
	}
	for n := math.Ceil(low / step); n*step <= high; n++ {
		ticks = append(ticks, plot.Tick{Value: n * step, Label: texttable.Short(n*step + 0)})
	}
	return ticks
}

func decadeTicks(low, high, most float64) (ticks []plot.Tick) {
	decades := math.Log10(high / low)
	for power := math.Floor(math.Log10(low)); math.Pow(10, power) <= high; power++ {
		for digit := 1.0; digit < 10; digit++ {
			tick := plot.Tick{Value: digit * math.Pow(10, power)}
			if digit == 1 && math.Mod(power, math.Ceil(decades/most)) == 0 || (3*decades <= most || decades < 1.5) && (digit == 2 || digit == 5) {
				tick.Label = texttable.Short(tick.Value)
			}
			if tick.Value >= low && tick.Value <= high {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}

// applyAxes sets up the axes of a plot whose data has been added, and will have about so much room.
func (ch Chart) applyAxes(p *plot.Plot, room vg.Point) {
	em := p.X.Tick.Label.Font.Size
	ch.X.apply(&p.X, room.X, 3*em)
	ch.Y.apply(&p.Y, room.Y, 1.5*em)
	if ch.X.Ticks != nil {
		ch.X.fitLabels(&p.X, room.X)
	}
}

// apply gives an axis its scale. A linear one of measurements starts at zero, so that lengths compare.
func (a Axis) apply(to *plot.Axis, room, perTick vg.Length) {
	to.Label.Text = fold(clip(a.Label, 200), to.Label.TextStyle, room+to.Label.TextStyle.Font.Size)
	if math.IsInf(to.Min, 0) || math.IsInf(to.Max, 0) {
		to.Min, to.Max = 1, 1
	}
	for _, tick := range a.Ticks {
		stretch(to, tick.Value)
	}
	ticks, most := a.Ticks, min(max(float64(room/perTick), 2.5), 7)
	switch {
	case a.Log && ticks != nil:
		to.Scale, to.Min, to.Max = plot.LogScale{}, to.Min/1.15, to.Max*1.15
	case a.Log:
		to.Scale, to.Min, to.Max = plot.LogScale{}, to.Min/1.6, to.Max*1.6
		ticks = decadeTicks(to.Min, to.Max, most)
	case ticks != nil:
		margin := max((to.Max-to.Min)*0.04, 1e-9*max(to.Max, 1))
		if a.named {
			margin = min(margin, 0.2)
		}
		to.Min, to.Max = to.Min-margin, to.Max+margin
	default:
		if to.Min, to.Max = 0, to.Max*1.05; to.Max <= 0 {
			to.Max = 1
		}
		ticks = evenTicks(to.Min, to.Max, most)
	}
	to.Tick.Marker = plot.ConstantTicks(ticks)
}

// fitLabels keeps the labels of a level axis apart. A number is left out where it would touch
// the one before. Names are slanted if any is too wide.
func (a Axis) fitLabels(to *plot.Axis, room vg.Length) {
	ticks, style := slices.Clone(a.Ticks), &to.Tick.Label
	end := vg.Length(math.Inf(-1))
	for i, tick := range ticks {
		middle, half := room*vg.Length(to.Norm(tick.Value)), style.Width(tick.Label)/2
		switch {
		case middle-half > end+style.Font.Size/4:
			end = middle + half
		case a.named:
			style.Rotation, style.XAlign, style.YAlign = math.Pi/5, text.XRight, text.YTop
		default:
			ticks[i].Label = ""
		}
	}
	to.Tick.Marker = plot.ConstantTicks(ticks)
}

// wrap breaks a text between words into lines of at most a width.
func wrap(words string, style text.Style, width vg.Length) (lines []string) {
	for word := range strings.FieldsSeq(words) {
		if last := len(lines) - 1; last >= 0 && style.Width(lines[last]+" "+word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

// fold is wrap with lines of about one length.
func fold(words string, style text.Style, width vg.Length) string {
	lines := len(wrap(words, style, width))
	for lines > 1 && width > style.Font.Size && len(wrap(words, style, width*0.95)) == lines {
		width *= 0.95
	}
	return strings.Join(wrap(words, style, width), "\n")
}
