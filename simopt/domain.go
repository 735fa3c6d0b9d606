package simopt

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Domain is where an optimizer searches.
type Domain struct {
	// Start is the first point. It is projected if it lies outside.
	Start []float64

	// Scale is each coordinate's rough range, such as the width of a box.
	// Default steps and perturbations are shares of it. Nil is 1 for all.
	//
	// With a projection other than a [Box] the scales must be equal: unequal
	// ones tilt the steps, which would stop at the wrong place on a slanted edge.
	Scale []float64

	// Projection keeps the search inside a convex set: the objective is never
	// asked about a point outside it. Nil allows every point.
	Projection Projection
}

// Projection keeps points inside a convex set.
type Projection interface {
	// Project moves x, in place, to the nearest point of the set.
	Project(x []float64) error
}

// ProjectionFunc makes a [Projection] of a function that moves x in place.
type ProjectionFunc func(x []float64)

// Project calls f.
func (f ProjectionFunc) Project(x []float64) error {
	f(x)
	return nil
}

// Box is the set of points between two corners. A bound may be infinite.
type Box struct {
	Low, High []float64
}

// Project clips each coordinate to its bounds.
func (b Box) Project(x []float64) error {
	if len(b.Low) != len(x) || len(b.High) != len(x) {
		return fmt.Errorf("the box has %d lower and %d upper bounds for %d coordinates", len(b.Low), len(b.High), len(x))
	}
	for i := range x {
		if !(b.Low[i] <= b.High[i]) {
			return fmt.Errorf("coordinate %d has the bounds %v and %v, which hold no number", i, b.Low[i], b.High[i])
		}
		x[i] = min(max(x[i], b.Low[i]), b.High[i])
	}
	return nil
}

// Domain returns a search of a finite box that starts at its centre.
func (b Box) Domain() Domain {
	d := Domain{Projection: b}
	for i := range min(len(b.Low), len(b.High)) {
		width := b.High[i] - b.Low[i]
		if width <= 0 {
			width = 1 // the coordinate is fixed, or Project will say what is wrong
		}
		d.Start, d.Scale = append(d.Start, b.Low[i]/2+b.High[i]/2), append(d.Scale, width)
	}
	return d
}

// Validate returns the error that an optimizer would give for this domain.
func (d Domain) Validate() error {
	_, err := d.resolve()
	return err
}

// resolve returns a checked copy of d, with a scale and with its start inside.
func (d Domain) resolve() (Domain, error) {
	d.Start, d.Scale = slices.Clone(d.Start), slices.Clone(d.Scale)
	if d.Scale == nil {
		d.Scale = slices.Repeat([]float64{1}, len(d.Start))
	}
	switch {
	case len(d.Start) == 0:
		return d, errors.New("simopt: the start has no coordinates")
	case !finite(d.Start...):
		return d, fmt.Errorf("simopt: the start is %s; it must be finite", describe(d.Start))
	case len(d.Scale) != len(d.Start):
		return d, fmt.Errorf("simopt: there are %d scales for %d coordinates", len(d.Scale), len(d.Start))
	}
	for i, scale := range d.Scale {
		if !positive(scale) {
			return d, fmt.Errorf("simopt: coordinate %d has the scale %v; it must be positive and finite", i, scale)
		}
	}
	switch d.Projection.(type) {
	case nil, Box, *Box:
	default:
		if slices.Min(d.Scale) != slices.Max(d.Scale) {
			return d, fmt.Errorf("simopt: the scales are %s; they must be equal unless the projection is a Box", describe(d.Scale))
		}
	}
	return d, d.project(d.Start)
}

// move returns the projection of x + length·direction.
func (d Domain) move(x []float64, length float64, direction []float64) ([]float64, error) {
	moved := floats.AddScaledTo(make([]float64, len(x)), x, length, direction)
	if !finite(moved...) {
		return nil, fmt.Errorf("simopt: the step from %s overflows; use smaller steps", describe(x))
	}
	return moved, d.project(moved)
}

// stops reports whether the projection cuts a move short by more than rounding.
func (d Domain) stops(x []float64, length float64, direction []float64) bool {
	if d.Projection == nil {
		return false
	}
	moved, err := d.move(x, length, direction)
	if err != nil {
		return true
	}
	for i := range x {
		if math.Abs(x[i]+length*direction[i]-moved[i]) > 1e-9*d.Scale[i] {
			return true
		}
	}
	return false
}

func (d Domain) project(x []float64) error {
	if d.Projection == nil {
		return nil
	}
	if err := d.Projection.Project(x); err != nil {
		return fmt.Errorf("simopt: projection: %w", err)
	}
	if !finite(x...) {
		return fmt.Errorf("simopt: the projection gave %s; it must be finite", describe(x))
	}
	return nil
}
