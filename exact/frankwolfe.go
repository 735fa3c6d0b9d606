package exact

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskgym/riskgym/riskmeasures"
)

const (
	mostClimbSteps = 100
	leastGain      = 1e-10 // relative gain for which a step is taken
)

// blurs are the shares of mass spread over all returns before the influence is
// read. On a plan's own returns a steep weight sees only its nearest neighbours,
// so a climb that is stuck looks again from further away.
var blurs = [...]float64{0, 1e-6, 1e-3, 0.03, 0.3}

// mixture draws one of several responses at the start of an episode.
type mixture struct {
	parts   []*response
	weights []float64
	masses  []float64 // by final return
	worth             // the measure's value, and the mean
}

// pure returns the mixture of one response, to which the measure gives a value.
func pure(r *response, value float64) mixture {
	return mixture{[]*response{r}, []float64{1}, r.masses, worth{value, r.mean}}
}

// climber maximises any measure over the distributions that policies can give. They
// form a polytope, whose vertices are the responses.
type climber struct {
	*search
	measure  riskmeasures.Measure
	vertices []mixture // all that were met
}

// frankWolfe climbs from each of several starts, and returns the best summit.
func frankWolfe(s *search, m riskmeasures.Measure) mixture {
	c := climber{search: s, measure: m}
	c.addStarts()
	starts := slices.Clone(c.vertices)
	slices.SortStableFunc(starts, func(a, b mixture) int { return cmp.Compare(b.utility, a.utility) })
	best := starts[0]
	for _, start := range starts {
		if summit := c.climb(start); summit.beats(best.worth) {
			best = summit
		}
	}
	return best
}

// addStarts adds plans from the most cautious to the boldest.
func (c *climber) addStarts() {
	neutral := c.vertex(c.respond(indifferent))
	if alpha, ok := riskmeasures.LowerTail(c.measure); ok && alpha > 0 && alpha <= 1 {
		shortfall, _ := c.bestShortfall(alpha, 1, 0.3)
		c.vertex(shortfall)
		quantile, _ := c.bestQuantile(alpha, 0.5)
		c.vertex(quantile)
	}
	for _, alpha := range []float64{0.2, 0.02, 1e-6} {
		if c.within(0.2) {
			cautious, _ := c.bestShortfall(alpha, 1, 0.3)
			c.vertex(cautious)
		}
	}
	// Those give up all gains for the tail's sake. These avoid disasters, and else go for the mean.
	low, high := slices.Min(c.finals), slices.Max(c.finals)
	for _, aversion := range []float64{2, 6, 18, 54} {
		if c.within(0.3) && high > low {
			c.vertex(c.respond(func(x float64) float64 { return -math.Exp(-aversion * (x/2 - low/2) / (high/2 - low/2)) }))
		}
	}
	for _, p := range []float64{0.5, 0.9, 0.999} {
		if c.within(0.4) {
			b := c.distribution(neutral.masses).Quantile(p)
			c.vertex(c.respond(func(x float64) float64 { return max(x-b, 0) }))
		}
	}
}

// vertex returns a response as a mixture, or an earlier one with the same masses.
func (c *climber) vertex(r *response) mixture {
	masses := c.flow(r, nil)
	for _, v := range c.vertices {
		if slices.Equal(v.masses, masses) {
			return v
		}
	}
	v := pure(r, c.value(masses))
	c.vertices = append(c.vertices, v)
	return v
}

func (c *climber) value(masses []float64) float64 {
	if value := c.measure.Value(c.distribution(masses)); finite(value) {
		return value
	}
	return -math.MaxFloat64
}

// climb moves toward the best response to the influence, for as long as that gains.
func (c *climber) climb(at mixture) mixture {
	for step, blur := 0, 0; step < mostClimbSteps && blur < len(blurs) && c.within(1); step++ {
		blurred := make([]float64, len(at.masses))
		for i, mass := range at.masses {
			blurred[i] = (1-blurs[blur])*mass + blurs[blur]/float64(len(blurred))
		}
		d := c.distribution(blurred)
		if c.err != nil {
			break
		}
		c.effort += int64(queryCost * len(blurred))
		next := c.toward(at, c.vertex(c.respond(riskmeasures.Influence(c.measure, d))))
		for i := len(next.parts) - 1; i >= 0 && len(next.parts) > 1 && c.within(1); i-- {
			next = c.toward(next, c.without(next, min(i, len(next.parts)-1)))
		}
		if blur++; next.utility > at.utility+leastGain*math.Abs(at.utility) {
			blur = 0
		}
		at = next
	}
	return at
}

// without returns the mixture of all parts but one. Steps toward it shed a part
// that is no longer of use, which plain Frank-Wolfe does only in the limit.
func (c *climber) without(m mixture, part int) mixture {
	rest, total := mixture{masses: make([]float64, len(m.masses))}, 0.0
	for i, r := range m.parts {
		if i != part {
			total += m.weights[i]
			rest = blend(rest, pure(r, r.utility), m.weights[i]/total)
		}
	}
	c.effort += int64(len(m.parts) * len(m.masses))
	rest.utility = c.value(rest.masses)
	return rest
}

// toward returns the best mixture of two. The measure need not be concave between
// them, and steep weights favour the ends, so it scans before it refines.
func (c *climber) toward(from, to mixture) mixture {
	if slices.Equal(from.masses, to.masses) {
		return from
	}
	best, share := from, 0.0
	if to.beats(best.worth) {
		best, share = to, 1
	}
	try := func(s float64) {
		if s <= 0 || s >= 1 || !c.within(1) {
			return
		}
		m := blend(from, to, s)
		if m.utility = c.value(m.masses); m.utility > best.utility+tie*math.Abs(best.utility) {
			best, share = m, s
		}
	}
	for _, s := range []float64{1e-4, 0.003, 0.03, 0.2, 0.5, 0.8, 0.97} {
		try(s)
	}
	for reach := min(share, 1-share); reach > 1e-3*min(share, 1-share); reach /= 2 {
		centre := share
		try(centre - reach/2)
		try(centre + reach)
	}
	return best
}

// blend returns a with a share of b, and leaves the measure's value to the caller.
func blend(a, b mixture, share float64) mixture {
	m := mixture{parts: slices.Clone(a.parts), masses: make([]float64, len(a.masses))}
	m.mean = (1-share)*a.mean + share*b.mean
	for i := range m.masses {
		m.masses[i] = (1-share)*a.masses[i] + share*b.masses[i]
	}
	for _, weight := range a.weights {
		m.weights = append(m.weights, (1-share)*weight)
	}
	for i, r := range b.parts {
		if j := slices.Index(m.parts, r); j >= 0 {
			m.weights[j] += share * b.weights[i]
		} else {
			m.parts, m.weights = append(m.parts, r), append(m.weights, share*b.weights[i])
		}
	}
	return m
}
