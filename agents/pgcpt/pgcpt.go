// Package pgcpt trains a policy for any risk measure by gradient ascent.
//
// [New] follows the score-function gradient with Adam: by REINFORCE for a table, and by
// the actor-critic of package ppo for any other policy. [NewSPSA] is PG-CPT-SPSA
// of Prashanth et al., "Cumulative Prospect Theory Meets
// Reinforcement Learning: Prediction and Control" (2016), which estimates the
// gradient from two perturbed policies. With the mean as its measure, either is
// the paper's risk-neutral baseline.
package pgcpt

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/actorcritic"
	"github.com/riskgym/riskgym/agents/internal/score"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Config sets up the score-gradient agent. No field depends on the scale of the
// rewards.
type Config struct {
	// Batch is the number of episodes in an iteration. With 0 it follows from
	// the budget.
	Batch int

	// Rate is Adam's largest step. With 0 it suits the kind of policy.
	Rate float64

	// Entropy is the first weight of the bonus for exploring, relative to the
	// spread of the advantages. It falls to 0 before the run ends.
	Entropy float64

	// Warmup is the share of the budget over which the objective moves from
	// the mean to the measure.
	Warmup float64
}

// DefaultConfig returns settings that suit any measure and scale.
func DefaultConfig() Config { return Config{Entropy: 0.2, Warmup: 0.5} }

// New returns an agent that improves p for the measure by its score gradient.
func New(p policy.Trainable, m riskmeasures.Measure, config Config) (agent agents.Agent, err error) {
	if !(config.Rate >= 0) || math.IsInf(config.Rate, 0) {
		return nil, fmt.Errorf("pgcpt: rate is %v; it must be positive, or 0 for the default", config.Rate)
	}
	shared := score.Config{Batch: config.Batch, Entropy: config.Entropy, Warmup: config.Warmup}
	if table, ok := p.(policy.Table); ok {
		agent, err = score.New(table, m, func() score.Optimizer { return newAdam(table, config.Rate) }, shared)
	} else if err = shared.Validate(); err == nil {
		c := actorcritic.DefaultConfig()
		c.Rate, c.Warmup = config.Rate, config.Warmup
		c.Explore(config.Entropy / DefaultConfig().Entropy)
		agent, err = actorcritic.New(p, m, c, actorcritic.Variant{BatchEpisodes: config.Batch})
	}
	if err != nil {
		return nil, fmt.Errorf("pgcpt: %w", err)
	}
	return agent, nil
}
