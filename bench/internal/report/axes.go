package report

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
)

// An axis is a label, with its unit, and a scale.
type axis struct {
	label string
	log   bool
	// ticks, if any, are the only values that the axis has.
	ticks []plot.Tick
}

func short(n float64) string {
	suffix := ""
	for _, larger := range []string{"k", "M", "G"} {
		if math.Abs(n) >= 1000 {
			n, suffix = n/1000, larger
		}
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(n, 'g', 4, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64) + suffix
}

func evenTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/6)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*factor) <= 7 {
			step *= factor
			break
		}
	}
	for n := math.Ceil(low / step); n*step <= high; n++ {
		ticks = append(ticks, plot.Tick{Value: n * step, Label: short(n*step + 0)})
	}
	return ticks
}

func decadeTicks(low, high float64) (ticks []plot.Tick) {
	for decade := math.Pow(10, math.Floor(math.Log10(low))); decade <= high; decade *= 10 {
		for digit := 1.0; digit < 10; digit++ {
			tick := plot.Tick{Value: digit * decade}
			if digit == 1 || high/low < 200 && (digit == 2 || digit == 5) {
				tick.Label = short(tick.Value)
			}
			ticks = append(ticks, tick)
		}
	}
	return ticks
}

// apply sets up an axis whose data has been added. A linear one of measurements
// starts at zero, so that lengths compare.
func (a axis) apply(to *plot.Axis) {
	to.Label.Text = clip(a.label, 60)
	if math.IsInf(to.Min, 0) || math.IsInf(to.Max, 0) {
		to.Min, to.Max = 1, 1
	}
	switch {
	case a.log:
		to.Scale, to.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decadeTicks)
		if margin := 1.15; a.ticks == nil {
			to.Min, to.Max = to.Min/1.6, to.Max*1.6
		} else {
			to.Min, to.Max = to.Min/margin, to.Max*margin
		}
	case a.ticks != nil:
		margin := max((to.Max-to.Min)*0.03, 1e-9)
		to.Min, to.Max = to.Min-margin, to.Max+margin
	default:
		to.Tick.Marker, to.Min = plot.TickerFunc(evenTicks), 0
		if to.Max *= 1.05; to.Max <= 0 {
			to.Max = 1
		}
	}
	if a.ticks != nil {
		to.Tick.Marker = plot.ConstantTicks(a.ticks)
	}
}

// sweptAxis is the axis of a setting's values, logarithmic if they span much.
func sweptAxis(name string, values []float64) axis {
	slices.Sort(values)
	values = slices.Compact(values)
	low, high := values[0], values[len(values)-1]
	a := axis{label: name, log: low > 0 && high/low >= 16}
	units := map[string]string{
		"rate": "offered load (txn/s)", "theta": "theta (zipfian skew)", "batch": "batch (transactions)", "row-bytes": "row size (bytes)",
		"epoch": "epoch (s)", "duration": "duration (s)", "batch-deadline": "batch deadline (s)",
	}
	if units[name] != "" {
		a.label = units[name]
	}
	// A label is left out where it would touch the one before.
	place, last := func(v float64) float64 { return (v - low) / (high - low) }, -1.0
	if a.log {
		place = func(v float64) float64 { return math.Log(v/low) / math.Log(high/low) }
	}
	for _, value := range values {
		tick := plot.Tick{Value: value}
		if len(values) == 1 || place(value)-last > 0.02*float64(len(short(value))+1) {
			tick.Label, last = short(value), place(value)
		}
		a.ticks = append(a.ticks, tick)
	}
	return a
}
