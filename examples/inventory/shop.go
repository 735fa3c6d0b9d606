package main

import (
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

const (
	weeks    = 8
	shelf    = 2 // crates that fit in the shop; the rest go in the cellar
	capacity = 4

	price, cost, holding = 5, 2, 0.5 // of a crate sold, bought, and left over
	cleanup              = 100       // of a flood, if the cellar is in use
)

// demand is the chance that customers want 0, 1, ... crates in a week.
var demand = []float64{0, 0.1, 0.2, 0.3, 0.4}

// shop observes its stock each week, and chooses the level to restock to. Using
// the cellar pays on average, but one flood costs more than the season can earn.
type shop struct {
	flood float64

	random  *rng.Stream
	stock   int
	left    int // weeks
	allowed [capacity + 1]bool
}

func (s *shop) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(capacity + 1), Action: env.Discrete(capacity + 1), Horizon: weeks, Discount: 1}
}

func (s *shop) Reset(r *rng.Stream, step *env.TimeStep) error {
	s.random, s.stock, s.left = r, 0, weeks // all randomness must come from r
	s.Observe(0, s.stock, step)
	return nil
}

func (s *shop) Step(a env.Action, step *env.TimeStep) error {
	if s.left == 0 {
		return env.ErrEpisodeOver
	}
	if a.Index < s.stock || a.Index > capacity {
		return fmt.Errorf("cannot restock from %d crates to %d", s.stock, a.Index)
	}
	s.stock, step.Reward = week(s.stock, a.Index, s.random.Choose(demand), s.random.Float64() < s.flood)
	s.left--
	s.Observe(weeks-s.left, s.stock, step)
	return nil
}

// week returns the stock that a week leaves, and its profit.
func week(stock, level, wanted int, flooded bool) (next int, profit float64) {
	sold := min(level, wanted)
	next = level - sold
	profit = float64(price*sold-cost*(level-stock)) - holding*float64(next)
	if flooded && level > shelf {
		profit -= cleanup
	}
	return next, profit
}

// Observe shows the stock, and forbids the levels below it.
func (s *shop) Observe(_, stock int, step *env.TimeStep) {
	for level := range s.allowed {
		s.allowed[level] = level >= stock
	}
	step.Observation.Index, step.Allowed = stock, s.allowed[:]
}

// The rest is optional. A model gives exact scores, and the solve command.
var _ env.Model = (*shop)(nil)

func (s *shop) States() int         { return capacity + 1 }
func (s *shop) Starts() []env.Start { return []env.Start{{State: 0, Probability: 1}} }

func (s *shop) Transitions(_, stock, level int) (outcomes []env.Transition) {
	add := func(probability float64, wanted int, flooded bool) {
		if next, profit := week(stock, level, wanted, flooded); probability > 0 {
			outcomes = append(outcomes, env.Transition{Next: next, Probability: probability, Reward: profit})
		}
	}
	for wanted, chance := range demand {
		add(chance*(1-s.flood), wanted, false)
		add(chance*s.flood, wanted, true)
	}
	return outcomes
}
