// Package ppo trains a network for any risk measure by proximal policy optimisation
// (Schulman et al., 2017): an actor-critic with generalised advantages and clipped steps.
//
// The reward of a step is the rise in the measure's influence at the return so far. So
// unless the measure is the mean, the policy should see the time and the return so far.
package ppo

import (
	"fmt"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/actorcritic"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Config sets up the agent. No field depends on the scale of the rewards. A zero Batch,
// Minibatch, Epochs, Rate, Gamma or Lambda follows the problem and the budget.
type Config struct {
	Lanes     int // episodes that run side by side
	Batch     int // steps between two updates, in all the lanes
	Minibatch int // steps behind one gradient
	Epochs    int // passes over a batch

	Rate float64 // Adam's first step for the policy, which falls to 0 over the run
	Clip float64 // how far a probability's ratio to what it was may move from 1

	// Gamma and Lambda are the discount and the decay in generalised advantages. They
	// trade noise for bias in the gradient, and are no part of any score.
	Gamma, Lambda float64

	// Entropy and Novelty are the first weights of the bonuses for random actions and
	// for unusual observations, relative to the spread of the advantages. Both fall to 0.
	Entropy, Novelty float64

	// Warmup is the share of the budget over which bolder objectives are tried beside the measure.
	Warmup float64
}

// DefaultConfig returns settings that suit any measure and scale.
func DefaultConfig() Config { return Config(actorcritic.DefaultConfig()) }

// Network returns the network that suits a measure. Unless the measure
// is linear, the best action depends on the return so far and on the time that is left.
func Network(measure riskmeasures.Measure) policy.MLPConfig {
	history := !riskmeasures.IsLinear(measure)
	return policy.MLPConfig{Hidden: []int{64, 64}, Time: history, Return: history}
}

// New returns an agent that improves p for the measure.
func New(p policy.Trainable, m riskmeasures.Measure, config Config) (agents.Agent, error) {
	learner, err := actorcritic.New(p, m, actorcritic.Config(config), actorcritic.Variant{})
	if err != nil {
		return nil, fmt.Errorf("ppo: %w", err)
	}
	return learner, nil
}
