package main

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

const offers = 5

// seller is one episode: action 1 accepts an offer, and 0 waits for the next, if there is one.
type seller struct {
	random *rng.Stream
	offer  [1]float64
	left   int // offers, with this one
}

func (s *seller) Reset(r *rng.Stream, step *env.TimeStep) error {
	s.random, s.offer[0], s.left = r, r.Float64(), offers
	step.Observation.Vector = s.offer[:]
	return nil
}

func (s *seller) Step(a env.Action, step *env.TimeStep) error {
	switch {
	case s.left == 0:
		return env.ErrEpisodeOver
	case a.Index != 0 && a.Index != 1:
		return fmt.Errorf("action %d is neither 0 (wait) nor 1 (accept)", a.Index)
	case a.Index == 1 || s.left == 1:
		step.Reward, step.Terminated, s.left = s.offer[0], true, 0
	default:
		step.Reward, s.offer[0] = 0, s.random.Float64()
		s.left--
	}
	return nil
}

// sale is a plain env.Env by its own seller, and an env.Vector by one more in each lane.
type sale struct {
	seller
	lanes []seller
}

var _ env.Vector = (*sale)(nil)

func newSale(context.Context) (env.Env, error) { return &sale{}, nil }

func (*sale) Spec() env.Spec {
	return env.Spec{Observation: env.Box([]float64{0}, []float64{1}), Action: env.Discrete(2), Horizon: offers, Discount: 1}
}

func (s *sale) ResetAll(lanes []int, c *env.Columns) error {
	if len(s.lanes) < len(c.Steps) { // new columns, so no episode is running
		s.lanes = make([]seller, len(c.Steps))
	}
	for _, i := range lanes {
		if err := s.lanes[i].Reset(&c.EnvStreams[i], &c.Steps[i]); err != nil {
			return err
		}
	}
	return nil
}

func (s *sale) StepAll(lanes []int, c *env.Columns) error {
	for _, i := range lanes {
		if err := s.lanes[i].Step(c.Actions[i], &c.Steps[i]); err != nil {
			return err
		}
	}
	return nil
}
