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

// add adds weight times the standardised advantages of m to into.
func (s *signal) add(into []float64, weight float64, batch *env.Trajectories, cells cells, m riskmeasures.Measure, d riskmeasures.Distribution) {
	s.targets = slices.Grow(s.targets[:0], len(into))[:len(into)]
	var influence func(float64) float64 // nil for the mean, whose rewards count one by one
	if !riskmeasures.IsLinear(m) {
		influence = riskmeasures.Influence(m, d)
	}
	if cells.count > 0 {
		s.setTargets(batch, influence)
		s.subtractBaseline(cells)
	} else if len(into) > 0 {
		if s.Critic == nil {
			s.Critic = new(critic)
		}
		s.Critic.advantages(s.targets, batch, influence, cells.discount)
	}
	if s.updateSpread(); s.Spread == 0 {
		return
	}
	floats.AddScaled(into, weight/s.Spread, s.targets)
}

func (s *signal) setTargets(batch *env.Trajectories, influence func(float64) float64) {
	for _, e := range batch.Episodes {
		targets := s.targets[e.Start:e.End]
		if influence == nil { // what was earned before a step is none of its doing
			for i := range targets {
				targets[i] = e.Return - batch.Steps[e.Start+i].Return
			}
			continue
		}
		target := influence(e.Return)
		for i := range targets {
			targets[i] = target
		}
	}
}

func (s *signal) subtractBaseline(cells cells) {
	if s.Means == nil {
		s.Means, s.Counts = make([]float64, cells.count), make([]float64, cells.count)
	}
	sums, counts := make([]float64, cells.count), make([]float64, cells.count)
	targets, means := s.targets[:len(cells.of)], s.Means
	for i, cell := range cells.of {
		sums[cell] += targets[i] - means[cell]
		counts[cell]++
	}
	for cell, count := range counts {
		if count > 0 {
			s.Counts[cell] = min(s.Counts[cell], keptVisits) + count
			s.Means[cell] += sums[cell] / s.Counts[cell]
		}
	}
	for i, cell := range cells.of {
		targets[i] -= means[cell]
	}
}

func (s *signal) updateSpread() {
	squares := 0.0
	for _, advantage := range s.targets {
		squares += advantage * advantage
	}
	spread := math.Sqrt(squares / float64(max(len(s.targets), 1)))
	if s.Spread == 0 {
		s.Spread = spread
	}
	s.Spread += (spread - s.Spread) / spreadMemory
}
