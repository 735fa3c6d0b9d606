// Package mps is the model-based policy search of Prashanth et al., "Cumulative
// Prospect Theory Meets Reinforcement Learning: Prediction and Control" (2016),
// for any measure.
//
// It draws policies from a normal distribution over their parameters, and moves
// the distribution toward the best; see [simopt.MPS]. It needs no gradient of the
// policy or the measure, and suits policies with few parameters.
package mps

import (
	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/search"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/simopt"
)

// Config sets up [New].
type Config struct {
	Seed uint64 // of the candidates; the runner seeds the episodes
	CRN  bool   // run an iteration's policies on common random numbers

	// Batch is the number of episodes for each candidate, Population the number
	// of candidates, and Starts the number of searches that compete. Each may be
	// 0, as in [simopt.MPSConfig].
	Batch, Population, Starts int

	// Spread is the first standard deviation, in logits. A short pilot shrinks
	// it for a policy whose parameters act more strongly.
	Spread     float64
	Covariance simopt.Form

	// Warmup is the share of the budget over which the objective moves from
	// the mean to the measure.
	Warmup float64

	// Paper uses the paper's rule with [simopt.DefaultMRAS], and no warm-up.
	// Turn CRN off too for the method as printed.
	Paper bool
}

// DefaultConfig returns settings that suit rewards of any scale.
func DefaultConfig() Config {
	return Config{Seed: 1, CRN: true, Spread: 2, Covariance: simopt.Auto, Warmup: 0.1}
}

// New returns an agent whose search is centred on p at first.
func New(p policy.Trainable, m riskmeasures.Measure, config Config) (agents.Agent, error) {
	settings := simopt.MPSConfig{
		Seed: config.Seed, CRN: config.CRN, Batch: config.Batch, Population: config.Population,
		Starts: config.Starts, Spread: config.Spread, Covariance: config.Covariance,
	}
	if config.Paper {
		settings.MRAS = simopt.DefaultMRAS()
	}
	tuning := []search.Setting{{Name: "warmup", Value: config.Warmup, Default: DefaultConfig().Warmup}}
	return search.New(p, m, search.Config{Warmup: config.Warmup, Plain: config.Paper, Tuning: tuning}, func(domain simopt.Domain) (*simopt.MPS, error) {
		return simopt.NewMPS(domain, settings)
	})
}
