package decision

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/rng"
)

// floorShare is the calibrated density's floor, as a share of the mean spread.
const floorShare = 0.5

// chain is random-walk Metropolis-Hastings with Gaussian steps.
type chain struct {
	problem           Problem
	random            *rng.Stream
	current, proposed *site

	shape       [][]float64 // step = shape × noise
	noise, step []float64

	calibrated bool
	floor      float64 // 0 until the actions have differed somewhere
	budget     int
}

func newChain(p Problem, seed uint64) (*chain, error) {
	d := len(p.Start)
	c := &chain{
		problem: p, random: rng.New(seed), current: p.newSite(), proposed: p.newSite(),
		shape: make([][]float64, d), noise: make([]float64, d), step: make([]float64, d),
	}
	for i := range c.shape {
		c.shape[i] = make([]float64, d)
		c.shape[i][i] = firstStep
		if p.Scale != nil {
			c.shape[i][i] *= p.Scale[i]
		}
	}
	if err := p.evaluate(c.current); err != nil {
		return nil, err
	}
	if c.current.impossible() {
		return nil, fmt.Errorf("decision: the density is 0 at the start %v; start at a possible point", p.Start)
	}
	return c, nil
}

// calibrate turns the chain to the calibrated density.
func (c *chain) calibrate(meanSpread float64, budget int) {
	c.calibrated, c.floor, c.budget = true, floorShare*meanSpread, budget
}

// tilt is the chain's density over the problem's.
func (c *chain) tilt(s *site) float64 {
	if c.floor == 0 {
		return 1
	}
	return 1 + s.spread/c.floor
}

// drawStep draws a step in all coordinates.
func (c *chain) drawStep() {
	for i := range c.noise {
		c.noise[i] = c.random.NormFloat64()
	}
	for i, row := range c.shape {
		c.step[i] = floats.Dot(row, c.noise)
	}
}

// try spends a sample on the step, and returns the chance that it had of being
// accepted and whether the chain moved.
func (c *chain) try(ctx context.Context) (chance float64, moved bool, err error) {
	if err := ctx.Err(); err != nil {
		return 0, false, err
	}
	floats.AddTo(c.proposed.point, c.current.point, c.step)
	if err := c.problem.evaluate(c.proposed); err != nil {
		return 0, false, err
	}
	if c.calibrated && c.floor == 0 {
		// The actions have tied so far, so any floor would have given this same
		// chain. Take the first difference for an event as rare as the budget.
		c.floor = c.proposed.spread / float64(c.budget)
	}
	chance = min(1, math.Exp(c.proposed.logDensity-c.current.logDensity)*c.tilt(c.proposed)/c.tilt(c.current))
	if c.random.Float64() < chance {
		c.current, c.proposed = c.proposed, c.current
		moved = !floats.Equal(c.current.point, c.proposed.point) // a step may be lost to rounding
	}
	return chance, moved, nil
}

// sample runs the chain with its steps fixed, and keeps every state.
func (c *chain) sample(ctx context.Context, n int) (*trace, error) {
	t := newTrace(c.problem, n)
	for i := range n {
		c.drawStep()
		chance, moved, err := c.try(ctx)
		if err != nil {
			return nil, err
		}
		if moved {
			t.moves++
		} else if chance > 0 {
			t.reject(c.current, c.proposed, chance, 1/c.tilt(c.proposed))
		}
		t.set(i, c.current, 1/c.tilt(c.current))
	}
	return t, nil
}

func (c *chain) stepSizes() []float64 {
	sizes := make([]float64, len(c.shape))
	for i, row := range c.shape {
		sizes[i] = floats.Norm(row, 2)
	}
	return sizes
}
