package score_test

import (
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/score"
	"github.com/riskgym/riskgym/agents/internal/suite"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
)

// ascent follows the mean gradient, and counts the steps that it is shown.
type ascent struct{ shown *int }

func (a ascent) Step(p policy.Trainable, batch *env.Trajectories, advantages []float64, _ float64) ([]float64, error) {
	*a.shown += len(advantages)
	gradient, err := p.Gradient(batch, advantages)
	if err != nil {
		return nil, err
	}
	return floats.AddScaledTo(gradient, p.Parameters(), 1/float64(len(advantages)), gradient), nil
}

type firstOrderAscent struct{ ascent }

func (firstOrderAscent) ReadsOnlyGradient() {}

func TestMergedStepsTeachTheSame(t *testing.T) {
	path := filepath.Join(t.TempDir(), "masked.csv")
	rows := "state,action,next_state,probability,reward\n0,a,0,1,1\n0,b,1,1,0\n1,a,0,0.5,5\n1,a,1,0.5,-1\n"
	if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	factory := must.Get(tabular.New(tabular.Config{
		Table: must.Get(tabular.ReadTable(path)), Horizon: 5, Discount: 1,
	}))
	masked := suite.Problem{Measure: cvar, Factory: func(testing.TB) env.Factory { return factory }}
	for name, c := range map[string]struct {
		problem suite.Problem
		table   policy.TabularConfig
		merges  bool
	}{
		"cpt":    {suite.HousePrice(0.9), policy.TabularConfig{}, true},
		"time":   {suite.HousePrice(0.9), policy.TabularConfig{Time: true}, true},
		"return": {suite.Grid("cvar", cvar), policy.TabularConfig{ReturnBins: 3}, true},
		"mean":   {suite.Grid("mean", mean), policy.TabularConfig{}, true},
		"masked": {masked, policy.TabularConfig{}, false},
	} {
		t.Run(name, func(t *testing.T) {
			learn := func(stepper score.Stepper) []float64 {
				runner := c.problem.Runner(t, 1)
				first := must.Get(policy.NewTabular(runner.Spec(), c.table))
				config := score.Config{Batch: 1500, Entropy: 0.2, Warmup: 0.5}
				learner := must.Get(score.New(first, c.problem.Measure, func() score.Stepper { return stepper }, config))
				must.Get(agents.Train(t.Context(), learner, runner, agents.Config{Episodes: 12_000}))
				return learner.Policy().(policy.Trainable).Parameters()
			}
			var all, merged int
			want, got := learn(ascent{&all}), learn(firstOrderAscent{ascent{&merged}})
			if !floats.EqualApprox(got, want, 1e-10) || floats.Norm(want, 2) < 0.01 {
				t.Errorf("the parameters are %g apart, and of size %g", floats.Distance(got, want, 2), floats.Norm(want, 2))
			}
			if (merged < all/2) != c.merges {
				t.Errorf("the stepper was shown %d of %d steps", merged, all)
			}
		})
	}
}
