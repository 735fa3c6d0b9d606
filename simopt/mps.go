package simopt

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/rng"
)

const (
	mpsStream = 0x6d707300_00000000

	maxStarts     = 1024
	maxPopulation = 1_000_000
	maxHeld       = 20_000_000 // the most coordinates in one population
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
	switch err := checkBatch(c.Batch); {
	case err != nil:
		return err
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
// al. (2018). It draws candidates from a normal model, estimates the objective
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
	initial model
	state   mpsState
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
	initial := model{domain.Start, scaledIdentity(dim, entries, config.Spread*config.Spread)}
	state := mpsState{Models: []model{initial}, Best: domain.Start}
	o := &MPS{domain: domain, config: config, initial: initial, state: state}
	if err := o.checkSize(); err != nil {
		return nil, err
	}
	return o, nil
}

// Point returns the projected mean of the leading model.
func (o *MPS) Point() []float64 { return slices.Clone(o.state.Best) }

// Step does one iteration, and returns a mean of its estimates.
func (o *MPS) Step(ctx context.Context, meter *Meter) (float64, error) {
	next := o.state.clone()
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
	if slices.ContainsFunc(next.Models, func(m model) bool { return !finite(m.Mean...) || !finite(m.Covariance...) }) {
		return 0, errOverflow
	}
	o.state = next
	return value, nil
}

// mostCandidates returns the size of the largest population that may be held.
func (o *MPS) mostCandidates() int { return max(min(maxPopulation, maxHeld/len(o.domain.Start)), 2) }

// checkSize refuses settings whose candidates or models are too many to hold.
func (o *MPS) checkSize() error {
	dim, population := len(o.domain.Start), o.config.Population
	if o.config.MRAS != nil {
		population = cmp.Or(population, o.config.MRAS.Population)
	}
	if population > o.mostCandidates() {
		return limit.Errorf("simopt: population is %d, and the limit for %d coordinates is %d; use a smaller one, or SPSA", population, dim, o.mostCandidates())
	}
	if most := max(maxHeld/(drawsPerStart*dim+4*len(o.initial.Covariance)), 1); o.config.Starts > most {
		return limit.Errorf("simopt: starts is %d, and the limit for %d coordinates is %d; use fewer", o.config.Starts, dim, most)
	}
	return nil
}

// mpsState is all that [MPS] has learned.
type mpsState struct {
	Iteration int       // how many are done
	Models    []model   // those still in the running
	Best      []float64 // what Point returns
	Elite     *elite
}

func (s mpsState) clone() mpsState {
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
