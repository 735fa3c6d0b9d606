package chart

import (
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func (f *figure) addSeries(c Chart) {
	if c.Heat != nil {
		f.addHeat(*c.Heat)
	}
	s := style(-1)
	next := func() style { s++; return s }
	for _, h := range c.Histograms {
		f.addHistogram(h, next())
	}
	for i, b := range c.Bars {
		width := 0.8 / float64(len(c.Bars))
		f.addBars(b, next(), (float64(i)+0.5)*width-0.4, width)
	}
	for _, l := range c.Lines {
		f.addLine(l, next())
	}
	for _, p := range c.Points {
		f.addPoints(p, next())
	}
	for i, m := range c.Marks {
		f.addMark(m, style(i+1))
	}
}

func (f *figure) addLine(l Line, s style) {
	k := key{line: s.line()}
	if l.Markers {
		k.glyph = s.glyph()
	}
	f.name(l.Name, k)
	f.add(func(p pen) {
		runs(len(l.Low), func(i int) bool { return p.spans(l.X[i], l.Low[i], l.High[i]) }, func(from, to int) {
			var low, high []vg.Point
			for i := from; i < to; i++ {
				low, high = append(low, p.at(l.X[i], l.Low[i])), append(high, p.at(l.X[i], l.High[i]))
			}
			slices.Reverse(high)
			p.FillPolygon(s.colour(45), p.ClipPolygonXY(append(low, high...)))
		})
		runs(len(l.X), func(i int) bool { return p.shows(l.X[i], l.Y[i]) }, func(from, to int) {
			var points []vg.Point
			for i := from; i < to; i++ {
				points = append(points, p.at(l.X[i], l.Y[i]))
			}
			p.stroke(s.line(), points...)
			if l.Markers || len(points) == 1 {
				for _, point := range points {
					p.DrawGlyph(s.glyph(), point)
				}
			}
		})
	}, l.X, l.Y, l.Low, l.High)
}

func (f *figure) addPoints(d Points, s style) {
	f.name(d.Name, key{glyph: s.glyph()})
	f.add(func(p pen) {
		p.errorBars(s.colour(255), d.X, d.Low, d.High)
		for i, left := range d.Left {
			if p.shows(left, d.Y[i]) && p.shows(d.Right[i], d.Y[i]) {
				p.errorBar(s.colour(255), p.at(left, d.Y[i]), p.at(d.Right[i], d.Y[i]), vg.Point{Y: 3})
			}
		}
		for i, x := range d.X {
			if p.shows(x, d.Y[i]) {
				p.DrawGlyph(s.glyph(), p.at(x, d.Y[i]))
			}
		}
	}, slices.Concat(d.X, d.Left, d.Right), d.Y, d.Low, d.High)
}

func (f *figure) addBars(b Bars, s style, offset, width float64) {
	x := make([]float64, len(b.Y))
	for i, y := range b.Y {
		x[i] = float64(i) + offset
		f.y.cover(&f.plot.Y, 0, y/2) // so that the least bar has a height on a log axis
	}
	f.name(b.Name, key{fill: s.colour(255)})
	f.add(func(p pen) {
		for i, y := range b.Y {
			if p.shows(x[i], y) {
				p.box(s.colour(255), p.at(x[i]-0.46*width, 0), p.at(x[i]+0.46*width, y))
			}
		}
		p.errorBars(ink, x, b.Low, b.High)
	}, x, b.Y, b.Low, b.High)
}

func (f *figure) addHistogram(h Histogram, s style) {
	f.name(h.Name, key{fill: s.colour(80), line: s.line()})
	f.add(func(p pen) {
		shown := func(i int) bool { return p.shows(h.Edges[i], h.Y[i]) && p.x.shows(h.Edges[i+1]) }
		runs(len(h.Y), shown, func(from, to int) {
			outline := []vg.Point{p.at(h.Edges[from], 0)}
			for i := from; i < to; i++ {
				outline = append(outline, p.at(h.Edges[i], h.Y[i]), p.at(h.Edges[i+1], h.Y[i]))
			}
			outline = append(outline, p.at(h.Edges[to], 0))
			p.FillPolygon(s.colour(80), p.ClipPolygonXY(outline))
			p.stroke(s.line(), outline...)
		})
	}, h.Edges, h.Y, []float64{0})
}

func (f *figure) addMark(m Mark, s style) {
	if !f.x.shows(m.X) {
		return
	}
	line := draw.LineStyle{Color: ink, Width: 1, Dashes: s.line().Dashes}
	f.name(m.Name, key{line: line})
	f.add(func(p pen) {
		p.stroke(line, p.at(m.X, f.plot.Y.Min), p.at(m.X, f.plot.Y.Max))
	}, []float64{m.X})
}
