package offpolicy

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// spareShare is the probability that a plan leaves to the logging policy in a log with masks.
// It matters only where a mask forbids the plan's own choice, and then becomes all of it.
const spareShare = 1e-9

// learnFromCounts plans on the pessimistic model.
func learnFromCounts(ctx context.Context, log *Log, measure riskmeasures.Measure) (policy.Policy, error) {
	k, err := countSteps(ctx, log)
	if err != nil {
		return nil, err
	}
	m, err := newPessimisticModel(k, measure)
	if err != nil {
		return nil, err
	}
	solution, err := exact.Solve(ctx, m, measure, m.limits())
	if errors.Is(err, limit.Err) {
		return nil, limit.Errorf("offpolicy: the log's %d states and %d times are too many to plan on for this measure; merge states, or make them features as in state=NAME/ (%v)",
			m.States(), log.spec.Horizon, err)
	} else if err != nil {
		return nil, fmt.Errorf("offpolicy: planning on the log: %w", err)
	}
	rules := solution.Policy.(interface{ Rules() []policy.PlanRule }).Rules()
	if !k.timed && !k.limited && riskmeasures.IsLinear(measure) {
		// The longest episode is no deadline, so each state keeps the rule that looks furthest ahead.
		rules = slices.CompactFunc(rules, func(a, b policy.PlanRule) bool { return a.Observation == b.Observation })
	}
	return k.plan(rules)
}

// limits give the planner work for about 64 returns so far at each step. More would only fit noise.
func (m *pessimisticModel) limits() exact.Config {
	config, links := exact.DefaultConfig(), int64(m.edges)
	if !m.timed {
		links *= int64(m.log.spec.Horizon)
	}
	config.MaxWork, config.MaxMemory = min(1_000_000+1024*links, 2_000_000_000), 1_500_000_000
	return config
}

// plan turns rules for the model into a policy for the log's problem.
func (k *counts) plan(rules []policy.PlanRule) (policy.Policy, error) {
	overall := k.shares(k.steps)
	usual := floats.MaxIdx(overall)
	var own []policy.PlanRule
	for i, rule := range rules {
		// With a table for each time, the logging policy may change though the rule does not.
		until := rule.Time + 1
		if k.timed {
			if until = k.log.spec.Horizon; i+1 < len(rules) && rules[i+1].Observation == rule.Observation {
				until = rules[i+1].Time
			}
		}
		for t := rule.Time; t < until; t++ {
			steps := k.at[k.placeOf(t, rule.Observation)]
			if steps == nil {
				continue
			}
			logger, choices := k.shares(steps), make([]policy.PlanChoice, len(rule.Choices))
			for j, c := range rule.Choices {
				choices[j] = k.choice(c, logger)
			}
			if t == rule.Time || slices.ContainsFunc(choices, func(c policy.PlanChoice) bool { return c.Probabilities != nil }) {
				own = append(own, policy.PlanRule{Observation: rule.Observation, Time: t, Choices: choices})
			}
		}
	}
	states := k.log.spec.Observation
	if k.log.rows.HasStates {
		states = env.Space{Count: states.Count + 1, Labels: append(labelsOf(states), policy.Unseen)}
		own = append(own, policy.PlanRule{Observation: states.Count - 1, Choices: []policy.PlanChoice{k.choice(policy.PlanChoice{Action: usual}, overall)}})
	}
	return policy.NewPlan(env.Spec{Observation: states, Action: k.log.spec.Action}, own, usual)
}

// choice spells out the action that follows the logging policy.
func (k *counts) choice(c policy.PlanChoice, logger []float64) policy.PlanChoice {
	follow, masked := len(logger), len(k.log.rows.Allowed) > 1
	if c.Probabilities == nil && c.Action != follow && !masked {
		return c
	}
	probabilities := make([]float64, follow+1)
	if copy(probabilities, c.Probabilities); c.Probabilities == nil {
		probabilities[c.Action] = 1
	}
	if masked {
		probabilities[follow] += spareShare
	}
	floats.AddScaled(probabilities[:follow], probabilities[follow], logger)
	return policy.PlanChoice{Return: c.Return, Probabilities: probabilities[:follow]}
}
