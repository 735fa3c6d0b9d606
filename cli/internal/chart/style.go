package chart

import (
	"image/color"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours are Okabe and Ito's, which the colour-blind can tell apart. The
// lists differ in length, so that combinations do not soon repeat.
var (
	colours = []color.NRGBA{
		{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
		{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
	}
	dashes = [][]vg.Length{nil, {6, 3}, {2, 2}, {7, 2, 2, 2}, {11, 3}}
	shapes = []draw.GlyphDrawer{
		draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CrossGlyph{}, draw.RingGlyph{}, draw.PlusGlyph{},
	}
	ink = color.Gray{Y: 50}
)

// style is a series's place in the order of drawing.
type style int

func (s style) colour(opacity uint8) color.Color {
	c := colours[int(s)%len(colours)]
	c.A = opacity
	return c
}

func (s style) line() draw.LineStyle {
	return draw.LineStyle{Color: s.colour(255), Width: 1.5, Dashes: dashes[int(s)%len(dashes)]}
}

func (s style) glyph() draw.GlyphStyle {
	return draw.GlyphStyle{Color: s.colour(255), Radius: 3, Shape: shapes[int(s)%len(shapes)]}
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: plot.DefaultFont.Typeface, Variant: "Sans", Size: size}
}

// label returns text as one line of at most limit characters that XML allows.
func label(text string, limit int) string {
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, text))
	if len(runes) > limit {
		return string(runes[:limit-1]) + "…"
	}
	return string(runes)
}
