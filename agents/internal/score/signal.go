package score

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/riskmeasures"
)

const (
	keptVisits   = 20 // the most earlier visits that count in a baseline
	spreadMemory = 20 // in iterations
)

// cells assigns each step of a batch to one of count groups.
type cells struct {
	of    []int32
	count int // 0 if observations have no index

	discount float64 // for the critic, which then stands in
}

// signal turns one objective's influence into advantages of unit size.
type signal struct {
	// Means and Counts are the baseline: a mean for each cell, over this batch
	// and a few earlier visits, so that a rare state has something to compare with.
	Means  []float64 `json:"means"`
	Counts []float64 `json:"counts"`

	// Spread is the advantages' root mean square. It moves slowly: dividing each
	// batch by its own would shrink just those that hold a rare disaster.
	Spread float64 `json:"spread"`

	Critic *critic `json:"critic,omitempty"` // in place of Means, if there are no cells

	targets []float64
}

// aim is an objective's part in one batch. With a weight of 0 it has none.
type aim struct {
	*signal
	weight    float64
	influence func(float64) float64 // nil for the mean, whose rewards count one by one
}

func (s *signal) aim(weight float64, m riskmeasures.Measure, d riskmeasures.Distribution) aim {
	a := aim{signal: s, weight: weight}
	if weight > 0 && !riskmeasures.IsLinear(m) {
		a.influence = riskmeasures.Influence(m, d)
	}
	return a
}

// target returns what an episode with the return x is worth.
func (a aim) target(x float64) float64 {
	if a.influence == nil {
		return x
	}
	return a.influence(x)
}

// past returns how much of the return before a step comes off its target. For the
// mean it is all, since what was earned before a step is none of its doing.
func (a aim) past() float64 {
	if a.influence == nil {
		return 1
	}
	return 0
}

// add adds the weighted, standardised advantages to into.
func (a aim) add(into []float64, batch *env.Trajectories, cells cells) {
	a.targets = slices.Grow(a.targets[:0], len(into))[:len(into)]
	if cells.count > 0 {
		a.setTargets(batch)
		a.subtractBaseline(cells)
	} else if len(into) > 0 {
		if a.Critic == nil {
			a.Critic = new(critic)
		}
		a.Critic.advantages(a.targets, batch, a.influence, cells.discount)
	}
	squares := 0.0
	for _, advantage := range a.targets {
		squares += advantage * advantage
	}
	if scale := a.scale(squares, len(into)); scale != 0 {
		floats.AddScaled(into, scale, a.targets)
	}
}

func (a aim) setTargets(batch *env.Trajectories) {
	past := a.past()
	for _, e := range batch.Episodes {
		targets, target := a.targets[e.Start:e.End], a.target(e.Return)
		for i := range targets {
			targets[i] = target - past*batch.Steps[e.Start+i].Return
		}
	}
}

func (s *signal) subtractBaseline(cells cells) {
	s.reserve(cells.count)
	sums, counts := make([]float64, cells.count), make([]float64, cells.count)
	targets, means := s.targets[:len(cells.of)], s.Means
	for i, cell := range cells.of {
		sums[cell] += targets[i] - means[cell]
		counts[cell]++
	}
	for cell, count := range counts {
		s.observe(cell, count, sums[cell])
	}
	for i, cell := range cells.of {
		targets[i] -= means[cell]
	}
}

func (s *signal) reserve(cells int) {
	if s.Means == nil {
		s.Means, s.Counts = make([]float64, cells), make([]float64, cells)
	}
}

// observe moves a cell's baseline toward count targets, which exceed it by sum in
// all, and returns how far it moved.
func (s *signal) observe(cell int, count, sum float64) float64 {
	if count == 0 {
		return 0
	}
	s.Counts[cell] = min(s.Counts[cell], keptVisits) + count
	shift := sum / s.Counts[cell]
	s.Means[cell] += shift
	return shift
}

// scale updates the spread from the summed squares of so many advantages, and
// returns the factor that standardises and weights them.
func (a aim) scale(squares float64, steps int) float64 {
	spread := math.Sqrt(squares / float64(max(steps, 1)))
	if a.Spread == 0 {
		a.Spread = spread
	}
	if a.Spread += (spread - a.Spread) / spreadMemory; a.Spread == 0 {
		return 0
	}
	return a.weight / a.Spread
}
