package exact_test

import (
	"errors"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

func modelOf(t testing.TB, factory env.Factory) env.Model {
	return must.Get(factory(t.Context())).(env.Model)
}

// publicTable is a table of the public data, from its start file if start is "".
func publicTable(t testing.TB, name, start string, horizon int, discount float64) env.Factory {
	config := tabular.Config{Start: start, Horizon: horizon, Discount: discount}
	config.Table = must.Get(tabular.ReadTable(refdata.Path(t, name+".csv")))
	if start == "" {
		config.StartFile = refdata.Path(t, name+"_start.csv")
	}
	return must.Get(tabular.New(config))
}

// custom is a model as a user might write it. It is never stepped.
type custom struct {
	env.Env
	spec        env.Spec
	states      int
	starts      []env.Start
	transitions func(t, state, action int) []env.Transition
	allowed     []bool
	stationary  bool
}

// loop has one state and one action, with the given outcomes.
func loop(horizon int, outcomes ...env.Transition) *custom {
	return &custom{
		spec:        env.Spec{Observation: env.Discrete(1), Action: env.Discrete(1), Horizon: horizon, Discount: 1},
		states:      1,
		starts:      []env.Start{{Probability: 1}},
		transitions: func(_, _, _ int) []env.Transition { return outcomes },
		stationary:  true,
	}
}

func (c *custom) Spec() env.Spec      { return c.spec }
func (c *custom) States() int         { return c.states }
func (c *custom) Starts() []env.Start { return c.starts }
func (c *custom) Stationary() bool    { return c.stationary }

func (c *custom) Transitions(t, state, action int) []env.Transition {
	return c.transitions(t, state, action)
}

func (c *custom) Observe(_, state int, step *env.TimeStep) {
	step.Observation.Index, step.Allowed = state%c.spec.Observation.Count, c.allowed
}

// rule is a policy that only lists its probabilities.
type rule struct {
	spec   policy.Spec
	choose func(step *env.TimeStep, into []float64)
}

func (r rule) Spec() policy.Spec   { return r.spec }
func (r rule) Actor() policy.Actor { return r }

func (r rule) Probabilities(step *env.TimeStep, into []float64) error {
	r.choose(step, into)
	return nil
}

func (rule) Act(*env.TimeStep, *rng.Stream) (env.Action, error) {
	return env.Action{}, errors.ErrUnsupported
}

func (rule) LogProbability(*env.TimeStep, env.Action) (float64, error) {
	return 0, errors.ErrUnsupported
}
