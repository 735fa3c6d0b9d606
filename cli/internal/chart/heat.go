package chart

import (
	"image/color"
	"math"
)

func (f *figure) addHeat(h Heat) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, row := range h.Z {
		for _, z := range row {
			if (Axis{}).shows(z) {
				low, high = min(low, z), max(high, z)
			}
		}
	}
	if low > high {
		return
	}
	if h.Min < h.Max {
		low, high = min(low, h.Min), max(high, h.Max)
	}
	f.name(h.Name, key{})
	for share := 1.0; share >= 0; share -= 0.25 {
		if high > low || share == 0 {
			f.name(digits(low+share*(high-low), 4), key{fill: shade(share)})
		}
	}
	x, y := cellEdges(h.X), cellEdges(h.Y)
	f.add(func(p pen) {
		for i, row := range h.Z {
			for j, z := range row {
				if (Axis{}).shows(z) && p.spans(x[j], y[i], y[i+1]) && p.x.shows(x[j+1]) {
					p.box(shade((z-low)/max(high-low, 1e-300)), p.at(x[j], y[i]), p.at(x[j+1], y[i+1]))
				}
			}
		}
	}, x, y)
}

// cellEdges are halfway between the centres, of which there is at least one.
func cellEdges(centres []float64) []float64 {
	n := len(centres)
	if n == 1 {
		return []float64{centres[0] - 0.5, centres[0] + 0.5}
	}
	edges := make([]float64, n+1)
	for i := 1; i < n; i++ {
		edges[i] = (centres[i-1] + centres[i]) / 2
	}
	edges[0], edges[n] = 2*centres[0]-edges[1], 2*centres[n-1]-edges[n-1]
	return edges
}

// shade darkens steadily from 0 to 1, and stays light enough to show markers.
func shade(share float64) color.Color {
	mix := func(from, to float64) uint8 { return uint8(from + share*(to-from)) }
	return color.NRGBA{R: mix(255, 125), G: mix(250, 105), B: mix(220, 175), A: 255}
}
