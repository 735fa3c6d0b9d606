package chart

import (
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// entry is one name in the legend.
type entry struct {
	name string
	key  key
}

// drawLegendBelow sets the entries in lines at the foot of the canvas, and
// returns the height that they take.
func (f *figure) drawLegendBelow(c draw.Canvas) vg.Length {
	const line, sample, gap = 14, 16, 10
	if len(f.entries) == 0 {
		return 0
	}
	text := f.legend.TextStyle
	text.XAlign, text.YAlign = draw.XLeft, draw.YCenter
	places := make([]vg.Point, len(f.entries))
	var next vg.Point
	for i, e := range f.entries {
		width := sample + 3 + text.Width(e.name)
		if next.X > 0 && next.X+width > c.Size().X {
			next = vg.Point{Y: next.Y + line}
		}
		places[i] = next
		next.X += width + gap
	}
	for i, e := range f.entries {
		corner := c.Min.Add(vg.Point{X: places[i].X, Y: next.Y - places[i].Y})
		box := draw.Canvas{Canvas: c.Canvas, Rectangle: vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: sample, Y: 10})}}
		e.key.Thumbnail(&box)
		c.FillText(text, corner.Add(vg.Point{X: sample + 3, Y: 6}), e.name)
	}
	return next.Y + line + 4
}
