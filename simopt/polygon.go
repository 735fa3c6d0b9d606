package simopt

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/internal/limit"
)

// Polygon is a convex region of the plane. Make one with [NewPolygon].
type Polygon struct {
	corners [][2]float64 // anticlockwise
}

// maxCorners bounds the check of convexity, which costs their square.
const maxCorners = 10_000

// NewPolygon returns the polygon with these corners, which go once around it in
// either direction. The first may be repeated at the end.
func NewPolygon(corners ...[2]float64) (Polygon, error) {
	corners = slices.Compact(slices.Clone(corners))
	if n := len(corners); n > 1 && corners[0] == corners[n-1] {
		corners = corners[:n-1]
	}
	if len(corners) < 3 {
		return Polygon{}, fmt.Errorf("simopt: the polygon has %d distinct corners; it needs at least 3", len(corners))
	}
	if len(corners) > maxCorners {
		return Polygon{}, limit.Errorf("simopt: the polygon has %d corners, and the limit is %d", len(corners), maxCorners)
	}
	area := 0.0
	for i, c := range corners {
		if !finite(c[:]...) {
			return Polygon{}, fmt.Errorf("simopt: the polygon has the corner %v; it must be finite", c)
		}
		area += leftOf(corners[0], c, corners[(i+1)%len(corners)])
	}
	if !positive(math.Abs(area)) {
		return Polygon{}, errors.New("simopt: the polygon has no finite area; list its corners in order around it")
	}
	if area < 0 {
		slices.Reverse(corners)
	}
	for i, a := range corners {
		b := corners[(i+1)%len(corners)]
		for j, c := range corners {
			if leftOf(a, b, c) < -1e-12*math.Abs(area) || (j != i && c == a) {
				return Polygon{}, fmt.Errorf("simopt: the polygon is not convex along the edge from %v to %v; list its corners in order around it", a, b)
			}
		}
	}
	return Polygon{corners}, nil
}

// leftOf is twice the area of abc, and positive if c is left of the line from a to b.
func leftOf(a, b, c [2]float64) float64 {
	return (b[0]-a[0])*(c[1]-a[1]) - (b[1]-a[1])*(c[0]-a[0])
}

// Project moves a point outside to the nearest point of the nearest edge.
func (p Polygon) Project(x []float64) error {
	if len(x) != 2 || p.corners == nil {
		return fmt.Errorf("a polygon from NewPolygon holds points of 2 coordinates; this has %d corners and the point %d coordinates", len(p.corners), len(x))
	}
	point := [2]float64(x)
	least := math.Inf(1)
	for i, a := range p.corners {
		b := p.corners[(i+1)%len(p.corners)]
		if leftOf(a, b, point) >= 0 {
			continue // the nearest edge is one that faces the point
		}
		dx, dy := b[0]-a[0], b[1]-a[1]
		share := ((point[0]-a[0])*dx + (point[1]-a[1])*dy) / (dx*dx + dy*dy)
		foot := b
		if share < 1 {
			foot = [2]float64{a[0] + max(share, 0)*dx, a[1] + max(share, 0)*dy}
		}
		if distance := math.Hypot(point[0]-foot[0], point[1]-foot[1]); distance < least {
			least, x[0], x[1] = distance, foot[0], foot[1]
		}
	}
	return nil
}

// Domain returns a search of the polygon that starts at the mean of its corners.
// Both coordinates have the scale of the wider, so give them like units.
func (p Polygon) Domain() Domain {
	start, width := make([]float64, 2), 0.0
	for _, c := range p.corners {
		start[0] += c[0] / float64(len(p.corners))
		start[1] += c[1] / float64(len(p.corners))
		for _, other := range p.corners {
			width = max(width, c[0]-other[0], c[1]-other[1])
		}
	}
	return Domain{Start: start, Scale: []float64{width, width}, Projection: p}
}
