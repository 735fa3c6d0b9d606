package simopt

import (
	"context"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/rng"
)

const (
	mpsStream = 0x6d707300_00000000

	maxStarts = 1024
	maxHeld   = 200_000_000 // the most coordinates in one population
)

// MPSConfig sets up [MPS].
type MPSConfig struct {
	Seed uint64
	CRN  bool // estimate all candidates of a population on common random numbers

	// Batch is the number of samples for each candidate, and Population the
	// number of candidates. If 0, they follow the budget, or else MRAS.
	Batch, Population int

	// Starts is the number of models that compete. If it is 0 there are up to 8,
	// as the budget allows, and 1 beyond 12 coordinates.
	Starts int

	// Spread is the first standard deviation, as a share of the domain's scale.
	Spread     float64
	Covariance Form

	// MRAS, if set, gives the papers' algorithm, which has one model.
	MRAS *MRAS
}

// DefaultMPSConfig returns settings that suit an objective of any scale.
func DefaultMPSConfig() MPSConfig {
	return MPSConfig{Seed: 1, CRN: true, Spread: 0.5, Covariance: Auto}
}

func (c MPSConfig) validate() error {
	switch {
	case c.Batch < 0:
		return fmt.Errorf("simopt: batch is %d; it must be positive, or 0 to choose it from the budget", c.Batch)
	case c.Population < 0 || c.Population == 1:
		return fmt.Errorf("simopt: population is %d; it must be at least 2, or 0 to choose it from the budget", c.Population)
	case c.Starts < 0 || c.Starts > maxStarts:
		return fmt.Errorf("simopt: starts is %d; it must be from 1 to %d, or 0 to choose it from the budget", c.Starts, maxStarts)
	case !positive(c.Spread) || !positive(c.Spread*c.Spread):
		return fmt.Errorf("simopt: spread is %v; it and its square must be positive and finite", c.Spread)
	case c.MRAS != nil && c.Starts > 1:
		return fmt.Errorf("simopt: starts is %d, but the papers' algorithm has one", c.Starts)
	case c.MRAS != nil:
		return c.MRAS.validate()
	}
	return nil
}

// MPS is model-based parameter search, as in Prashanth et al. (2016) and Jie et
// al. (2018). It draws candidates from a normal [Model], estimates the objective
// at their projections, and moves the model toward the best of them. It needs
// no smoothness, and in few dimensions it is a global search.
//
// The papers' rule is [MRAS]. The default weighs candidates by rank alone, which
// makes it blind to the objective's scale, and draws them in mirrored pairs. One
// model can settle on the wrong peak while estimates are rough, so several start
// at different places. In each of a few rounds their means are compared on many
// samples and the worse half is dropped, until one has the rest of the budget.
type MPS struct {
	domain  Domain
	config  MPSConfig
	initial Model
	state   MPSState
}

// MPSState is all that [MPS] has learned. It survives encoding/json exactly.
type MPSState struct {
	Iteration int       `json:"iteration"` // how many are done
	Models    []Model   `json:"models"`    // those still in the running
	Best      []float64 `json:"best"`      // what Point returns
	Elite     *Elite    `json:"elite,omitempty"`
}

// NewMPS returns an optimizer whose model is centred on the domain's start.
func NewMPS(domain Domain, config MPSConfig) (*MPS, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	domain, err := domain.resolve()
	if err != nil {
		return nil, err
	}
	dim := len(domain.Start)
	entries, err := config.Covariance.entries("covariance", dim)
	if err != nil {
		return nil, err
	}
	if config.MRAS != nil {
		config.MRAS = new(*config.MRAS)
	}
	initial := Model{domain.Start, scaledIdentity(dim, entries, config.Spread*config.Spread)}
	state := MPSState{Models: []Model{initial}, Best: domain.Start}
	return &MPS{domain: domain, config: config, initial: initial, state: state}, nil
}

// Point returns the projected mean of the leading model.
func (o *MPS) Point() []float64 { return slices.Clone(o.state.Best) }

// Step does one iteration, and returns a mean of its estimates.
func (o *MPS) Step(ctx context.Context, meter *Meter) (float64, error) {
	next := o.State()
	next.Iteration++
	step := o.rankStep
	if o.config.MRAS != nil {
		step = o.mrasStep
	}
	value, err := step(ctx, meter, &next, rng.New(o.config.Seed, mpsStream, uint64(next.Iteration)))
	if err != nil {
		return 0, err
	}
	next.Best = slices.Clone(next.Models[0].Mean)
	if err := o.domain.project(next.Best); err != nil {
		return 0, err
	}
	o.state = next
	return value, nil
}

// checkPopulation refuses more candidates than memory is likely to hold.
func (o *MPS) checkPopulation(size int) error {
	if dim := len(o.domain.Start); size > maxHeld/dim {
		return fmt.Errorf("simopt: %d candidates of %d coordinates are too many to hold; use a smaller population, or SPSA", size, dim)
	}
	return nil
}

// State returns a copy of the optimizer's state.
func (o *MPS) State() MPSState { return o.state.clone() }

// Restore continues from a state of an optimizer with the same domain and
// settings. Resume with the [Budget] that the run had when it was saved.
func (o *MPS) Restore(state MPSState) error {
	switch dim := len(o.domain.Start); {
	case state.Iteration < 0:
		return fmt.Errorf("simopt: the saved iteration is %d; it must not be negative", state.Iteration)
	case len(state.Models) == 0 || len(state.Models) > maxStarts:
		return fmt.Errorf("simopt: %d models are saved; there must be from 1 to %d", len(state.Models), maxStarts)
	case len(state.Best) != dim || !finite(state.Best...):
		return fmt.Errorf("simopt: the saved point is %s; it must be finite, and the domain has %d coordinates", describe(state.Best), dim)
	case (state.Elite != nil) != (o.config.MRAS != nil && state.Iteration > 0):
		return fmt.Errorf("simopt: the state of iteration %d was saved by the other form of MPS", state.Iteration)
	case state.Elite != nil && !state.Elite.valid(dim):
		return fmt.Errorf("simopt: the saved elite is damaged: its share is %v of %d, with the threshold %v at %s",
			state.Elite.Share, state.Elite.Population, state.Elite.Threshold, describe(state.Elite.Point))
	}
	for _, m := range state.Models {
		if err := m.fits(o.initial); err != nil {
			return err
		}
	}
	o.state = state.clone()
	return nil
}

func (s MPSState) clone() MPSState {
	s.Models, s.Best = slices.Clone(s.Models), slices.Clone(s.Best)
	for i, m := range s.Models {
		s.Models[i] = m.clone()
	}
	if s.Elite != nil {
		s.Elite = new(*s.Elite)
		s.Elite.Point = slices.Clone(s.Elite.Point)
	}
	return s
}
