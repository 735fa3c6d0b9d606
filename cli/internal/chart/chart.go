// Package chart draws charts that are described as plain data, as SVG.
//
// Any text is drawn as text, and an SVG refers to nothing outside itself, so a
// page may embed it as it is. A value that cannot be placed is left out: NaN,
// an infinity, a size over 1e300 or, on a log axis, one under 1e-300 or below zero.
package chart

// Chart is one pair of axes and what is drawn on them. Series take their colour,
// dash and marker in the order histograms, bars, lines, points. Those with a
// name are in the legend, which stands beside the axes.
type Chart struct {
	Title string
	X, Y  Axis

	Heat       *Heat
	Histograms []Histogram
	Bars       []Bars
	Lines      []Line
	Points     []Points
	Marks      []Mark

	Width, Height float64 // in points; 560 by 320 if zero
	LegendBelow   bool    // put the legend under the axes, which suits a narrow chart
}

// Axis has a label and a scale.
type Axis struct {
	Label      string
	Log        bool
	Min, Max   float64  // the range, if Min < Max; otherwise it fits the data
	Categories []string // if any, the names of the positions 0, 1, 2...
}

// Line joins points in order, with a gap at any that is left out.
type Line struct {
	Name      string
	X, Y      []float64
	Low, High []float64 // an optional band
	Markers   bool      // also mark each point
}

// Points are markers that are not joined.
type Points struct {
	Name        string
	X, Y        []float64
	Low, High   []float64 // the ends of optional error bars
	Left, Right []float64 // and of those along X
}

// Bars has a bar for each of the X axis's categories. Several stand side by side.
type Bars struct {
	Name      string
	Y         []float64
	Low, High []float64 // the ends of optional error bars
}

// Histogram has a bin of height Y[i] from Edges[i] to Edges[i+1]. Several overlap.
type Histogram struct {
	Name     string
	Edges, Y []float64
}

// Heat colours a cell centred on (X[column], Y[row]) by Z[row][column]. X and Y
// are monotone, and the legend gives the scale.
type Heat struct {
	Name string
	X, Y []float64
	Z    [][]float64

	Min, Max float64 // the scale covers these too, if Min < Max
}

// Mark is a vertical line, which the legend names.
type Mark struct {
	Name string
	X    float64
}
