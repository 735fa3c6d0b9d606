package chart

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

func (a Axis) shows(v float64) bool { return math.Abs(v) <= 1e300 && (!a.Log || v >= 1e-300) }

// cover widens the drawn axis to the values that can be placed on it.
func (a Axis) cover(drawn *plot.Axis, values ...float64) {
	for _, v := range values {
		if a.shows(v) {
			drawn.Min, drawn.Max = min(drawn.Min, v), max(drawn.Max, v)
		}
	}
}

// finish sets the range, ticks and label, once the data are covered.
func (a Axis) finish(drawn *plot.Axis, margin float64) {
	if n := len(a.Categories); n > 0 {
		a.cover(drawn, -0.5, float64(n)-0.5)
		margin = 0
	}
	if a.Min < a.Max && a.shows(a.Min) && a.shows(a.Max) {
		drawn.Min, drawn.Max, margin = a.Min, a.Max, 0
	}
	low, high := drawn.Min, drawn.Max
	if low > high {
		low, high = 1, 1
	}
	if size := max(math.Abs(low), math.Abs(high)); high-low <= max(1e-12*size, 1e-300) {
		if size < 1e-290 && !a.Log {
			size = 2
		}
		low, high = low-size/2, high+size/2
	}
	if a.Log {
		factor := min(2, math.Exp(margin*(math.Log(high)-math.Log(low))))
		drawn.Min, drawn.Max, drawn.Scale = low/factor, high*factor, plot.LogScale{}
	} else {
		drawn.Min, drawn.Max = low-margin*(high-low), high+margin*(high-low)
		if low == 0 {
			drawn.Min = 0
		}
	}
	drawn.Tick.Marker = plot.ConstantTicks(a.ticks(drawn.Min, drawn.Max))
	drawn.Label.Text = label(a.Label, 80)
	drawn.Label.TextStyle.Font, drawn.Tick.Label.Font = sans(11), sans(10)
	drawn.Label.Padding, drawn.Padding, drawn.Tick.Length = 4, 0, 4
}

// ticks are at round numbers. Those of plot lose their digits on narrow ranges,
// and leave a log axis within one decade unlabelled.
func (a Axis) ticks(low, high float64) (ticks []plot.Tick) {
	add := func(v float64, text string) {
		if v >= low && v <= high {
			ticks = append(ticks, plot.Tick{Value: v, Label: text})
		}
	}
	switch decades := math.Log10(high) - math.Log10(low); {
	case len(a.Categories) > 0:
		for i, name := range a.Categories {
			add(float64(i), label(name, 30))
		}
	case a.Log && decades >= 1:
		for e := math.Floor(math.Log10(low)); e <= math.Log10(high); e += math.Ceil(decades / 8) {
			for _, m := range []float64{1, 2, 5} {
				if v := m * math.Pow10(int(e)); m == 1 || decades < 2.5 {
					add(v, digits(v, 3))
				}
			}
		}
	default:
		step := math.Pow10(int(math.Floor(math.Log10((high - low) / 7))))
		for _, factor := range []float64{2, 2.5, 2} {
			if (high-low)/step > 7 {
				step *= factor
			}
		}
		for i := range 8 {
			v := (math.Ceil(low/step) + float64(i)) * step
			add(v, digits(v, 14))
		}
	}
	return ticks
}

// digits rounds to n significant digits, with an exponent only for extreme sizes.
func digits(v float64, n int) string {
	text := strconv.FormatFloat(v, 'g', n, 64)
	rounded, err := strconv.ParseFloat(text, 64)
	switch size := math.Abs(rounded); {
	case size == 0:
		return "0"
	case err == nil && size >= 1e-4 && size < 1e7:
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return strconv.FormatFloat(rounded, 'e', -1, 64)
}
