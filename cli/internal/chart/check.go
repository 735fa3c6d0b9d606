package chart

import (
	"cmp"
	"fmt"
)

// check refuses series whose parts do not match.
func (c Chart) check() error {
	if !(c.Width >= 100 && c.Width <= 4000 && c.Height >= 100 && c.Height <= 4000) {
		return fmt.Errorf("its size is %g by %g; each side must be from 100 to 4000 points", c.Width, c.Height)
	}
	var faults []error
	for _, s := range c.Lines {
		faults = append(faults, checkLengths(s.Name, len(s.X), s.Y, s.Low, s.High))
	}
	for _, s := range c.Points {
		faults = append(faults, checkLengths(s.Name, len(s.X), s.Y, s.Low, s.High))
	}
	for _, s := range c.Bars {
		faults = append(faults, checkLengths(s.Name, len(c.X.Categories), s.Y, s.Low, s.High))
	}
	for _, s := range c.Histograms {
		faults = append(faults, checkLengths(s.Name, max(len(s.Edges)-1, 0), s.Y, nil, nil))
	}
	if c.Heat != nil {
		if len(c.Heat.Z) != len(c.Heat.Y) {
			return fmt.Errorf("the heat map has %d rows for %d positions", len(c.Heat.Z), len(c.Heat.Y))
		}
		for _, row := range c.Heat.Z {
			faults = append(faults, checkLengths(c.Heat.Name, len(c.Heat.X), row, nil, nil))
		}
	}
	return cmp.Or(faults...)
}

func checkLengths(name string, n int, y, low, high []float64) error {
	if len(y) != n {
		return fmt.Errorf("series %q has %d values for %d positions", name, len(y), n)
	}
	if len(low)+len(high) > 0 && (len(low) != n || len(high) != n) {
		return fmt.Errorf("series %q has %d low and %d high ends for %d values", name, len(low), len(high), n)
	}
	return nil
}
