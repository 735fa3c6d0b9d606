package traffic

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/rng"
)

// Signal picks the phase for a step, from the steps so far and the environment's
// observation. It draws from r alone, and is called from several goroutines.
type Signal func(time int, observation []float64, r *rng.Stream) int

// Fixed returns the fixed-time signal. Its cycle of 56 seconds gives the four
// phases 24, 8, 16 and 8, roughly in proportion to their demand.
func Fixed() Signal {
	return func(time int, _ []float64, _ *rng.Stream) int { return fixedPhase(time) }
}

func fixedPhase(time int) int { return fixedCycle[time%len(fixedCycle)] }

var fixedCycle = [...]int{0, 0, 0, 1, 2, 2, 3}

// The number and range of a Boltzmann signal's weights.
const (
	parameters = 2 * lanes
	minWeight  = 0.1
	maxWeight  = 1.0
)

// featureScale lets weights of at most 1 make a firm choice.
const featureScale = 3

// Boltzmann returns the signal that picks a phase with probability in proportion
// to exp(θ·φ). The features φ of a phase are 0 but for its lanes that have a
// queue. For those they are three times the queue's length, and three times the
// steps for which the lane has been red. So theta has 16 weights, each from 0.1
// to 1: one for each lane's queue, and then one for each lane's red time.
func Boltzmann(theta []float64) (Signal, error) {
	if len(theta) != parameters {
		return nil, fmt.Errorf("traffic: there are %d weights; the signal needs %d", len(theta), parameters)
	}
	const rounding = 1e-9 // an average of points on the bound may pass it
	for i, weight := range theta {
		if !(weight >= minWeight-rounding && weight <= maxWeight+rounding) {
			return nil, fmt.Errorf("traffic: weight %d is %v; it must be from %v to %v", i, weight, minWeight, maxWeight)
		}
	}
	theta = slices.Clone(theta)
	return func(_ int, observation []float64, r *rng.Stream) int {
		var scores [phases]float64
		for lane, queue := range observation[:lanes] {
			if queue > 0 {
				red := observation[lanes+lane/2] / stepSeconds
				scores[lane/2] += featureScale * (theta[lane]*queue + theta[lanes+lane]*red)
			}
		}
		top, total := slices.Max(scores[:]), 0.0
		for i, score := range scores {
			scores[i] = math.Exp(score - top)
			total += scores[i]
		}
		for i := range scores {
			scores[i] /= total
		}
		return r.Choose(scores[:])
	}, nil
}

// WeightNames returns a name for each weight of a [Boltzmann] signal.
func WeightNames() (names []string) {
	for _, feature := range []string{"queue ", "red "} {
		for _, lane := range layout {
			names = append(names, feature+PathName(lane.path))
		}
	}
	return names
}
