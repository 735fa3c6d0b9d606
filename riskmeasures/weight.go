package riskmeasures

import (
	"cmp"
	"fmt"
	"math"
)

// Weight distorts the probability of a tail. It maps 0 to 0 and 1 to 1.
type Weight func(p float64) float64

// IdentityWeight is the [Weight] that leaves probabilities as they are.
func IdentityWeight(p float64) float64 { return p }

// TverskyKahneman returns the weight of Tversky and Kahneman (1992),
//
//	p^g / (p^g + (1-p)^g)^(1/g),
//
// for a curvature g of at least 0.28, below which it is not monotone.
func TverskyKahneman(curvature float64) (Weight, error) {
	if !finite(curvature) || curvature < 0.28 {
		return nil, fmt.Errorf("riskmeasures: curvature is %v; the Tversky-Kahneman weight is monotone only for a finite curvature of at least 0.28", curvature)
	}
	if curvature <= mostPower {
		power, root := newPowerTable(curvature), newPowerTable(-1/curvature)
		return pinned(func(p float64) float64 {
			hit := power.of(p)
			return hit * root.of(hit+power.of(1-p))
		}), nil
	}
	return pinned(func(p float64) float64 { // in logarithms, as both powers may underflow
		hit, miss := curvature*math.Log(p), curvature*math.Log(1-p)
		larger, smaller := max(hit, miss), min(hit, miss)
		return math.Exp(hit - (larger+math.Log(1+math.Exp(smaller-larger)))/curvature)
	}), nil
}

// Prelec returns the weight of Prelec (1998), exp(-lift·(-ln p)^curvature).
func Prelec(curvature, lift float64) (Weight, error) {
	if err := cmp.Or(checkPositive("curvature", curvature), checkPositive("lift", lift)); err != nil {
		return nil, err
	}
	return pinned(func(p float64) float64 { return math.Exp(-lift * raise(-math.Log(p), curvature)) }), nil
}

// LogOdds returns the weight that is linear in log odds: with curvature g and lift d,
//
//	d·p^g / (d·p^g + (1-p)^g).
func LogOdds(curvature, lift float64) (Weight, error) {
	if err := cmp.Or(checkPositive("curvature", curvature), checkPositive("lift", lift)); err != nil {
		return nil, err
	}
	return pinned(func(p float64) float64 { return lift / (lift + raise((1-p)/p, curvature)) }), nil
}

// PowerWeight returns the weight p^curvature.
func PowerWeight(curvature float64) (Weight, error) {
	if err := checkPositive("curvature", curvature); err != nil {
		return nil, err
	}
	return pinned(func(p float64) float64 { return raise(p, curvature) }), nil
}

// PowerUtility returns scale·x^power, for the size x ≥ 0 of a gain or a loss.
// [CPT.Validate] rejects it unless power is positive and scale is not negative.
func PowerUtility(power, scale float64) func(float64) float64 {
	if power == math.Trunc(power) {
		return func(x float64) float64 { return scale * math.Pow(x, power) } // exact where it can be
	}
	table := newPowerTable(power)
	return func(x float64) float64 { return scale * table.of(x) }
}

// pinned makes a weight exact at its ends, and calls it only between them.
func pinned(inside Weight) Weight {
	return func(p float64) float64 {
		switch {
		case p <= 0:
			return 0
		case p >= 1:
			return 1
		}
		return inside(p)
	}
}

// raise returns x^power for x ≥ 0, sooner than math.Pow and to about 14 digits.
func raise(x, power float64) float64 { return math.Exp(power * math.Log(x)) }
