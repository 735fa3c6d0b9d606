package planner

import (
	"context"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// maxInduction bounds the work of one backward induction.
const maxInduction = 20_000_000

// anyAction in a rule is a uniform draw among the allowed actions.
const anyAction = -1

// rule is a policy with an action for each state and number of steps to go. It
// looks only so far ahead, and uses its last row at all earlier times.
type rule struct {
	spec    env.Spec
	limit   int
	actions [][]int32 // by steps to go after this one, then state
}

// backup returns the best action in a state and its value, given the value of
// each state one step later.
type backup func(t, state int, later []float64) (action int, value float64)

// depth returns how many steps a rule looks ahead.
func (m *model) depth() int { return min(m.limit, max(maxInduction/m.size, 1)) }

// induct finds a rule by backward induction.
func induct(ctx context.Context, m *model, best backup) (*rule, error) {
	r := &rule{spec: m.spec, limit: m.limit, actions: make([][]int32, m.depth())}
	now, later := make([]float64, m.States()), make([]float64, m.States())
	for togo := range r.actions {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		row := make([]int32, m.States())
		for state := range row {
			row[state] = anyAction
		}
		for _, state := range m.met {
			action, value := best(m.limit-1-togo, state, later)
			row[state], now[state] = int32(action), value
		}
		r.actions[togo], now, later = row, later, now
	}
	return r, nil
}

// explore returns the rule that collects most of a reward of 1/(visits+1). An
// action that was never tried is taken to earn 1 at every step that is left.
func explore(ctx context.Context, m *model) (*rule, error) {
	actions := m.spec.Action.Count
	return induct(ctx, m, func(t, state int, later []float64) (best int, most float64) {
		best, when := anyAction, band(t, m.spec.Horizon)
		for action := range actions {
			if p := m.table.Pairs[state*actions+action]; p.Offered == 0 || (p.Refused&^p.Offered)>>when&1 == 1 {
				continue
			}
			c := m.cell(t, state, action)
			value := 1 / (c.visits + 1)
			if c.visits == 0 {
				value = float64(m.limit - t)
			}
			for i := range c.transitions {
				if o := &c.transitions[i]; o.Next >= 0 {
					value += o.Probability * later[o.Next]
				} else if o.Next == unseen {
					value += o.Probability * float64(m.limit-1-t)
				}
			}
			if value > most {
				best, most = action, value
			}
		}
		return best, most
	})
}

func (r *rule) at(t, state int) int {
	return int(r.actions[min(max(r.limit-1-t, 0), len(r.actions)-1)][state])
}

func (r *rule) Spec() policy.Spec {
	return policy.Spec{Observation: r.spec.Observation, Action: r.spec.Action, SeesTime: true}
}

func (r *rule) Actor() policy.Actor { return r }

func (r *rule) Act(step *env.TimeStep, stream *rng.Stream) (env.Action, error) {
	if action := r.at(step.Time, step.Observation.Index); action != anyAction && step.Allows(action) {
		return env.Action{Index: action}, nil
	}
	return drawAllowed(step, r.spec.Action.Count, stream), nil
}

func (r *rule) LogProbability(step *env.TimeStep, a env.Action) (float64, error) {
	switch action := r.at(step.Time, step.Observation.Index); {
	case action == anyAction || !step.Allows(action):
		return math.Log(uniformChance(step, r.spec.Action.Count, a)), nil
	case action == a.Index:
		return 0, nil
	}
	return math.Inf(-1), nil
}

// savable returns the rule as a plan. It must have an action in each state that was met.
func (r *rule) savable() (policy.Policy, error) {
	var rules []policy.PlanRule
	for state := range r.spec.Observation.Count {
		last := anyAction
		for t := r.limit - len(r.actions); t < r.limit; t++ {
			if action := r.at(t, state); action != last {
				rules = append(rules, policy.PlanRule{Observation: state, Time: t, Choices: []policy.PlanChoice{{Action: action}}})
				last = action
			}
		}
	}
	return policy.NewPlan(r.spec, rules, 0)
}
