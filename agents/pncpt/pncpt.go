// Package pncpt trains a policy for any risk measure by Newton steps.
//
// [New] takes them on the score-function gradient, with the Fisher matrix as the
// curvature, and for any policy but a table with the critic of package ppo.
// [NewSPSA] is PN-CPT-SPSA of Prashanth et al., "Cumulative Prospect
// Theory Meets Reinforcement Learning: Prediction and Control" (2016), which
// estimates the gradient and the Hessian from three perturbed policies.
package pncpt

import (
	"cmp"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/actorcritic"
	"github.com/riskgym/riskgym/agents/internal/score"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// A table's rows move apart from each other, and its divergence is nearly exact. A
// network's step also moves states that the batch lacks, so it is trusted less.
const tableTrust, networkTrust = 0.3, 0.02

// Config sets up the score-gradient agent. No field depends on the scale of the
// rewards.
type Config struct {
	// Batch, Entropy and Warmup are as in pgcpt.Config.
	Batch           int
	Entropy, Warmup float64

	// Trust bounds the Kullback-Leibler divergence between one policy and the
	// next, on average over the steps of a batch. With 0 it suits the kind of
	// policy.
	Trust float64
}

// DefaultConfig returns settings that suit any measure and scale.
func DefaultConfig() Config { return Config{Entropy: 0.3, Warmup: 0.5} }

// New returns an agent that improves p for the measure by damped natural-gradient
// steps inside a trust region.
func New(p policy.Trainable, m riskmeasures.Measure, config Config) (agent agents.Agent, err error) {
	if !(config.Trust >= 0) || math.IsInf(config.Trust, 0) {
		return nil, fmt.Errorf("pncpt: trust is %v; it must be positive, or 0 for the default", config.Trust)
	}
	shared := score.Config{Batch: config.Batch, Entropy: config.Entropy, Warmup: config.Warmup}
	if table, ok := p.(policy.Table); ok {
		agent, err = score.New(table, m, func() score.Optimizer { return newBlockwise(table, cmp.Or(config.Trust, tableTrust)) }, shared)
	} else if err = shared.Validate(); err == nil {
		c := actorcritic.DefaultConfig()
		c.Warmup = config.Warmup
		c.Explore(config.Entropy / DefaultConfig().Entropy)
		step := conjugate{cmp.Or(config.Trust, networkTrust)}.step
		agent, err = actorcritic.New(p, m, c, actorcritic.Variant{BatchEpisodes: config.Batch, Step: step})
	}
	if err != nil {
		return nil, fmt.Errorf("pncpt: %w", err)
	}
	return agent, nil
}
