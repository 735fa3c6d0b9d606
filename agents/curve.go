package agents

import "slices"

// maxCurve is the most evenly spaced iterations that a curve holds.
const maxCurve = 2000

// Curve is a learning curve of bounded size. It holds every iteration of a run
// of up to 2,000. Of a longer one it holds the first, then every second, fourth
// or eighth and so on, and the last.
type Curve []Progress

// last returns where the run stands.
func (c Curve) last() Progress {
	if len(c) == 0 {
		return Progress{}
	}
	return c[len(c)-1]
}

// with returns the curve after one more iteration, and reuses its memory.
func (c Curve) with(next Progress) Curve {
	stride := 1
	for next.Iteration > maxCurve*stride {
		stride *= 2
	}
	between := func(p Progress) bool { return (p.Iteration-1)%stride != 0 }
	switch {
	case stride > 1 && next.Iteration == maxCurve*stride/2+1: // the stride has just doubled
		c = slices.DeleteFunc(c, between)
	case len(c) > 0 && between(c.last()):
		c = c[:len(c)-1]
	}
	return append(c, next)
}
