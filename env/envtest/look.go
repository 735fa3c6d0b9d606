package envtest

import (
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// near forgives the rounding by which two ways to compute a number differ.
func near(a, b float64) bool {
	return math.Abs(a-b) <= rounding*min(math.Abs(a), math.Abs(b))+1e-12
}

func (c *checker) nearObservation(a, b env.Observation) bool {
	return (c.spec.Observation.Count == 0 || a.Index == b.Index) && slices.EqualFunc(a.Vector, b.Vector, near)
}

// look hashes what tells one outcome from another, at about the precision of [near].
func (c *checker) look(step *env.TimeStep, rewarded, last bool) uint64 {
	var hash rng.Stream
	number := func(x float64) {
		if near(x, 0) {
			x = 0
		}
		hash = hash.Derive(uint64(math.Float32bits(float32(x))))
	}
	if rewarded {
		number(step.Reward)
	}
	if step.Terminated {
		return hash.Uint64()
	}
	hash = hash.Derive(1)
	if c.spec.Observation.Count > 0 {
		hash = hash.Derive(uint64(step.Observation.Index))
	}
	for _, x := range step.Observation.Vector {
		number(x)
	}
	for action, allowed := range step.Allowed {
		if !allowed && !last {
			hash = hash.Derive(uint64(action))
		}
	}
	return hash.Uint64()
}
