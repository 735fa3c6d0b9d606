package suite

import (
	"math"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// grids has a size for each problem. A surplus axis spans all the surpluses at which
// the value is not linear.
var grids = map[string]struct {
	surplus                axis
	states, actions, nodes int
}{
	"machine":     {axis{-20, 20, 601}, 41, 21, 9},
	"portfolio":   {axis{-35, 45, 501}, 31, 21, 15},
	"inventory":   {axis{-200, 100, 401}, 65, 0, 61},
	"reef":        {axis{-18, 22, 401}, 121, 21, 9},
	"liquidation": {axis{-900, 1900, 401}, 101, 101, 11},
}

// simulate scores a plan in the problem's environment, by the nearest point of the grid.
func simulate(t *testing.T, p ContinuousProblem, g grid, actions plan, threshold float64) riskmeasures.Estimate {
	e, r := must.Get(p.Factory(t.Context())), rng.New(1)
	returns, vector := make([]float64, 50_000), make([]float64, 1)
	for i := range returns {
		var step env.TimeStep
		err := e.Reset(r, &step)
		for time := 0; err == nil && !step.Done(); time++ {
			k := actions[time][g.states.nearest(step.Observation.Vector[0])][g.surplus.nearest(returns[i]-threshold)]
			for !step.Allows(k) {
				k--
			}
			vector[0] = g.actions.point(k)
			err = e.Step(env.Action{Index: k, Vector: vector}, &step)
			returns[i] += step.Reward
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return must.Get(riskmeasures.Evaluate(p.Measure, must.Get(riskmeasures.FromSamples(returns)), 0.95))
}

func TestContinuous(t *testing.T) {
	for _, p := range Continuous() {
		t.Run(p.Name, func(t *testing.T) {
			envtest.Test(t, p.Factory)
			size, alpha := grids[p.Name], p.Measure.(riskmeasures.CVaR).Alpha
			g := newGrid(&p.process, size.surplus, size.states, size.actions, size.nodes)
			for _, c := range []struct {
				name  string
				fixed plan
				want  float64
			}{{"MeanPlan", g.meanPlan(), p.MeanPlan}, {"Best", nil, p.Best}} {
				actions, value, threshold := g.cvar(alpha, c.fixed)
				played := simulate(t, p, g, actions, threshold)
				t.Logf("%s is %.4f, and %.4f ± %.4f in play", c.name, value, played.Value, played.StdErr)
				gap := p.Best - p.MeanPlan
				if !(math.Abs(value-c.want) < 0.01*gap) || !(math.Abs(played.Value-c.want) < 4*played.StdErr) {
					t.Errorf("%s should be %v", c.name, c.want)
				}
				if gap < 20*played.StdErr {
					t.Errorf("the gap of %v is too small to show in a score", gap)
				}
			}
		})
	}
}
