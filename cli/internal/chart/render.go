package chart

import (
	"bytes"
	"cmp"
	"fmt"
	"html"
	"image/color"
	"regexp"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Text between tags has its angle brackets escaped, so svgTag finds only markup.
var (
	svgTag     = regexp.MustCompile(`<[^>]*>\n?`)
	svgSpace   = regexp.MustCompile(`\s+`)
	svgDigits  = regexp.MustCompile(`(\.\d\d)\d+`)
	svgFont    = regexp.MustCompile(`font-family:[^;]*;font-variant:[^;]*;font-weight:[^;]*;font-style:[^;]*;`)
	svgOpening = regexp.MustCompile(`(?s)^.*?<svg[^>]*>`)
)

// SVG returns the chart as one svg element, for a file or a page.
func (c Chart) SVG() ([]byte, error) {
	c.Width, c.Height = cmp.Or(c.Width, 560), cmp.Or(c.Height, 320)
	if err := c.check(); err != nil {
		return nil, fmt.Errorf("chart %q: %w", c.Title, err)
	}
	canvas := vgsvg.New(vg.Length(c.Width), vg.Length(c.Height))
	c.draw(draw.New(canvas))
	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		return nil, fmt.Errorf("chart %q: %w", c.Title, err)
	}
	body := svgTag.ReplaceAllFunc(svgOpening.ReplaceAll(out.Bytes(), nil), func(tag []byte) []byte {
		tag = svgSpace.ReplaceAll(bytes.TrimSpace(tag), []byte(" "))
		return svgFont.ReplaceAll(svgDigits.ReplaceAll(tag, []byte("$1")), nil)
	})
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]gpt" height="%[2]gpt" viewBox="0 0 %[1]g %[2]g"`+
		` role="img" font-family="Liberation Sans,Arial,Helvetica,sans-serif"><title>%s</title>%s`+"\n",
		c.Width, c.Height, html.EscapeString(label(c.Title, 200)), bytes.TrimSpace(body)), nil
}

func (c Chart) draw(canvas draw.Canvas) {
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	canvas = draw.Crop(canvas, 6, -10, 6, -10)

	f := &figure{x: c.X, y: c.Y, plot: plot.New(), legend: plot.NewLegend()}
	f.plot.BackgroundColor = nil
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 225}
	f.plot.Add(grid)
	f.addSeries(c)
	margin := 0.03
	if c.Heat != nil {
		margin = 0
	}
	c.X.finish(&f.plot.X, margin)
	c.Y.finish(&f.plot.Y, margin)

	if c.Title != "" {
		title := f.plot.Title.TextStyle
		title.Font = sans(13)
		canvas.FillText(title, vg.Point{X: canvas.Center().X, Y: canvas.Max.Y}, label(c.Title, int(c.Width/6)))
		canvas.Max.Y -= 24
	}
	if c.LegendBelow {
		canvas.Min.Y += f.drawLegendBelow(canvas)
	} else if f.legendWidth > 0 {
		f.legend.Top, f.legend.Left, f.legend.Padding = true, true, 3
		beside := canvas
		beside.Min.X = canvas.Max.X - min(f.legendWidth, canvas.Size().X/2)
		canvas.Max.X = beside.Min.X - 12
		f.legend.Draw(beside)
	}
	f.plot.Draw(canvas)
}
