package score_test

import (
	"context"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/score"
	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// ascent follows the plain gradient, and notes its steps and how many groups it is shown.
type ascent struct {
	agents.Resumable
	path   []float64
	groups int
}

func (a *ascent) Step(p policy.Trainable, batch *score.Batch) ([]float64, error) {
	parameters := p.Parameters()
	floats.AddScaled(parameters, 1/batch.Steps, must.Get(batch.Gradient(p)))
	a.path, a.groups = append(a.path, parameters...), a.groups+len(batch.Groups)
	return parameters, nil
}

// own is a user's policy: it hides that it is a table, so each step is a group.
type own struct{ policy.Trainable }

func (p own) WithParameters(parameters []float64) (policy.Trainable, error) {
	inner, err := p.Trainable.WithParameters(parameters)
	return own{inner}, err
}

// doors has one state and three actions, of which a coin sometimes forbids one.
type doors struct{ stream *rng.Stream }

func (*doors) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(3), Horizon: 5, Discount: 1}
}

func (e *doors) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, step.Observation, step.Allowed = r, env.Observation{}, nil
	return nil
}

func (e *doors) Step(a env.Action, step *env.TimeStep) error {
	step.Reward, step.Allowed = float64(a.Index*(e.stream.IntN(4)-1)), nil
	if e.stream.IntN(10) == 0 {
		step.Allowed = [][]bool{{true, true, false}, {false, true, true}}[e.stream.IntN(2)]
	}
	return nil
}

func TestGroupedStepsTeachTheSame(t *testing.T) {
	masked := suite.Problem{Measure: cvar, Factory: func(testing.TB) env.Factory {
		return func(context.Context) (env.Env, error) { return new(doors), nil }
	}}
	for name, problem := range map[string]suite.Problem{
		"cpt": suite.HousePrice(0.9), "cvar": suite.Grid("cvar", cvar), "mean": suite.Grid("mean", mean), "masks": masked,
		"large rewards": tableProblem(t, "0,0,0,1,1e9\n0,1,0,0.5,1000000003\n0,1,0,0.5,999999999\n", 1, riskmeasures.Mean{}),
	} {
		t.Run(name, func(t *testing.T) {
			learn := func(wrap func(policy.Trainable) policy.Trainable) *ascent {
				runner, optimizer := problem.Runner(t, 1), new(ascent)
				first := wrap(must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{})))
				config := score.Config{Batch: 1500, Entropy: 0.2, Warmup: 0.5}
				learner := must.Get(score.New(first, problem.Measure, func() score.Optimizer { return optimizer }, config))
				for runner.Episodes() < 9000 { // well before a table's rows borrow
					must.Get(learner.Learn(t.Context(), runner, agents.Budget{Total: 50_000}))
				}
				return optimizer
			}
			want := learn(func(p policy.Trainable) policy.Trainable { return own{p} })
			got := learn(func(p policy.Trainable) policy.Trainable { return p })
			tolerance := 1e-10
			if name == "large rewards" {
				tolerance = 1e-6 // a billion is rounded to 1e-7
			}
			if !floats.EqualApprox(got.path, want.path, tolerance) || floats.Norm(want.path, 2) < 0.01 {
				t.Errorf("the parameters are %g apart, and of size %g", floats.Distance(got.path, want.path, 2), floats.Norm(want.path, 2))
			}
			if got.groups > want.groups/2 {
				t.Errorf("%d steps made %d groups", want.groups, got.groups)
			}
		})
	}
}
