package score

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// doors has one state and three actions, of which a coin sometimes forbids one.
type doors struct {
	stream *rng.Stream
	base   float64 // of every reward
}

func (*doors) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(3), Horizon: 5, Discount: 1}
}

func (e *doors) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, step.Observation, step.Allowed = r, env.Observation{}, nil
	return nil
}

func (e *doors) Step(a env.Action, step *env.TimeStep) error {
	step.Reward, step.Allowed = e.base+float64(a.Index*(e.stream.IntN(4)-1)), nil
	if e.stream.IntN(10) == 0 {
		step.Allowed = [][]bool{{true, true, false}, {false, true, true}}[e.stream.IntN(2)]
	}
	return nil
}

// The reference is REINFORCE as it is written: a weight for each step.
func TestGroupedStepsTeachTheSame(t *testing.T) {
	withBase := func(base float64) suite.Problem {
		return suite.Problem{Factory: func(testing.TB) env.Factory {
			return func(context.Context) (env.Env, error) { return &doors{base: base}, nil }
		}}
	}
	for name, problem := range map[string]suite.Problem{
		"house price": suite.HousePrice(0.9), "grid": suite.Grid("", nil), "masks": withBase(0), "large rewards": withBase(1e9),
	} {
		for _, utility := range []func(float64) float64{nil, func(x float64) float64 { return min(x, 3*x) }} {
			runner := problem.Runner(t, 1)
			table := must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{Time: name == "large rewards"}))
			episodes := must.Get(runner.Collect(t.Context(), table, 1500))
			var (
				batch Batch
				term  term
			)
			batch.fill(episodes, table, nil)
			must.Get(0, term.addAdvantages(&batch, 1, utility))
			got, want := must.Get(batch.Gradient(table)), must.Get(table.Gradient(episodes, advantagesByHand(table.(policy.Table), episodes, utility)))
			tolerance := 1e-9
			if name == "large rewards" {
				tolerance = 1e-4 // billions are rounded to 1e-6
			}
			if size := floats.Norm(want, 2); floats.Distance(got, want, 2) > tolerance*size || size < 1 {
				t.Errorf("%s: the gradients are %g apart, and of size %g", name, floats.Distance(got, want, 2), size)
			}
			if len(batch.Groups) > len(episodes.Steps)/2 {
				t.Errorf("%s: %d steps made %d groups", name, len(episodes.Steps), len(batch.Groups))
			}
		}
	}
}

// advantagesByHand returns each step's target less the mean of its row's, scaled to a root mean square of 1.
func advantagesByHand(table policy.Table, episodes *env.Trajectories, utility func(float64) float64) []float64 {
	rows, targets := make([]int32, len(episodes.Steps)), make([]float64, len(episodes.Steps))
	table.Rows(episodes, rows)
	sums, counts := map[int32]float64{}, map[int32]float64{}
	for _, e := range episodes.Episodes {
		for i := e.Start; i < e.End; i++ {
			if targets[i] = e.Return - episodes.Steps[i].Return; utility != nil {
				targets[i] = utility(e.Return)
			}
			sums[rows[i]] += targets[i]
			counts[rows[i]]++
		}
	}
	for i, row := range rows {
		targets[i] -= sums[row] / counts[row]
	}
	floats.Scale(math.Sqrt(float64(len(targets)))/floats.Norm(targets, 2), targets)
	return targets
}
