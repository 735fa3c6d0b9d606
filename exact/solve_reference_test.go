package exact_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

func ExampleSolve() {
	ctx := context.Background()
	factory, err := gridrisk.New(gridrisk.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	grid, err := factory(ctx)
	if err != nil {
		log.Fatal(err)
	}
	s, err := exact.Solve(ctx, grid.(env.Model), riskmeasures.CVaR{Alpha: 0.05}, exact.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f %v\n", s.Value, s.Optimal)
	// Output: 5.9815 true
}

func market(pdown, scale float64) env.Factory {
	config := houseprice.DefaultConfig()
	config.PDown, config.Price, config.Holding = pdown, scale*config.Price, scale*config.Holding
	return must.Get(houseprice.New(config))
}

func marketCPT() riskmeasures.CPT {
	linear, weight := riskmeasures.PowerUtility(1, 1), must.Get(riskmeasures.LogOdds(0.6, 1))
	return riskmeasures.CPT{GainUtility: linear, LossUtility: linear, GainWeight: weight, LossWeight: weight}
}

// valueOnly hides every ability of a measure but its value.
type valueOnly struct{ riskmeasures.Measure }

func TestKnownOptima(t *testing.T) {
	mean, cvar, cpt := riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.05}, riskmeasures.DefaultCPT()
	config := gridrisk.DefaultConfig()
	grid := must.Get(gridrisk.New(config))
	config.Map, config.Hazard = gridrisk.CorridorMap, 0.02
	corridor := must.Get(gridrisk.New(config))

	for name, c := range map[string]struct {
		factory      env.Factory
		measure      riskmeasures.Measure
		want, digits float64 // the last is how far want may have been rounded
		optimal      bool    // otherwise want is the best known
	}{
		"house mean 0.5":   {market(0.5, 1), mean, -1, 1e-10, true},
		"house mean 0.7":   {market(0.7, 1), mean, -0.8955477102, 1e-10, true},
		"house mean 0.8":   {market(0.8, 1), mean, -0.5865116056, 1e-10, true},
		"house mean 0.9":   {market(0.9, 1), mean, -0.5000029688, 1e-10, true},
		"grid mean":        {grid, mean, 11.5753926791, 1e-10, true},
		"corridor mean":    {corridor, mean, 9.5438859876, 1e-10, true},
		"grid cvar":        {grid, cvar, 5.9815, 5e-5, true},
		"corridor cvar":    {corridor, cvar, 2.1678, 5e-5, true},
		"house cpt 0.7":    {market(0.7, 1), marketCPT(), -1, 1e-10, false},
		"house cpt 0.8":    {market(0.8, 1), marketCPT(), -1, 1e-10, false},
		"house cpt 0.85":   {market(0.85, 1), marketCPT(), -0.66145, 5e-6, false},
		"house cpt 0.9":    {market(0.9, 1), marketCPT(), -0.560112, 5e-7, false},
		"house cpt 0.95":   {market(0.95, 1), marketCPT(), -0.502718, 5e-7, false},
		"house cpt large":  {market(0.85, 1000), marketCPT(), -661.45, 5e-3, false},
		"house cpt small":  {market(0.85, 0.001), marketCPT(), -0.00066145, 5e-9, false},
		"grid cpt":         {grid, cpt, 6.3094, 5e-5, false},
		"corridor cpt":     {corridor, cpt, 3.6374, 5e-5, false},
		"house value only": {market(0.9, 1), valueOnly{marketCPT()}, -0.560112, 5e-7, false},
		"grid value only":  {grid, valueOnly{cvar}, 5.9815, 5e-5, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			model := modelOf(t, c.factory)
			s := must.Get(exact.Solve(t.Context(), model, c.measure, exact.DefaultConfig()))
			if s.Value < c.want-c.digits || c.optimal && s.Value > c.want+c.digits {
				t.Errorf("the value is %v, want %v", s.Value, c.want)
			}
			if s.Optimal != c.optimal || s.Approximate || (len(s.Caveats) == 0) != c.optimal {
				t.Errorf("optimal: %v, approximate: %v, caveats: %q", s.Optimal, s.Approximate, s.Caveats)
			}
			saved := must.Get(policy.Unmarshal(must.Get(policy.Marshal(s.Policy))))
			if run := must.Get(exact.Values(t.Context(), model, saved, exact.DefaultConfig(), c.measure))[0]; math.Abs(run-s.Value) > 1e-12*math.Abs(run) {
				t.Errorf("the saved plan gives %v, but states %v", run, s.Value)
			}
			checkPlanBySampling(t, c.factory, saved, c.measure, s.Value)
		})
	}
}

// checkPlanBySampling compares a plan's episodes with its exact distribution and its
// stated value. No sample can show returns rarer than one in its size, which CPT
// weighs heavily in the house price, so what those add to the value is allowed for.
func checkPlanBySampling(t *testing.T, factory env.Factory, p policy.Policy, m riskmeasures.Measure, stated float64) {
	const n = 100_000
	sampled := sample(t, factory, p, n)
	whole := must.Get(exact.Distribution(t.Context(), modelOf(t, factory), p, exact.DefaultConfig()))
	band := math.Sqrt(math.Log(2/1e-4) / (2 * n)) // Dvoretzky, Kiefer and Wolfowitz
	for level := 0.01; level < 0.995; level += 0.01 {
		if x := sampled.Quantile(level); x < whole.Quantile(level-band)-1e-9 || x > whole.Quantile(level+band)+1e-9 {
			t.Errorf("the sampled %.2f-quantile is %v, and the exact one %v", level, x, whole.Quantile(level))
		}
	}
	rarest, visible := whole.Quantile(1.0/n), make([]float64, whole.Len())
	for i, x := range whole.Values() {
		visible[i] = max(x, rarest)
	}
	unseen := math.Abs(m.Value(must.Get(riskmeasures.FromWeights(visible, whole.Masses(), riskmeasures.Probabilities))) - stated)
	if e := must.Get(riskmeasures.Evaluate(m, sampled, 0.95)); !(math.Abs(e.Value-stated) <= 4*e.StdErr+unseen+1e-9) {
		t.Errorf("sampled as %v with standard error %v and %v unseen, but stated as %v", e.Value, e.StdErr, unseen, stated)
	}
}

func TestRoundingCostsLittle(t *testing.T) {
	// An uneven step cost gives many returns, but few enough to know the optimum.
	grid := modelOf(t, must.Get(gridrisk.New(gridrisk.DefaultConfig())))
	model := &custom{spec: grid.Spec(), states: grid.States(), starts: grid.Starts(), stationary: true}
	model.spec.Observation = env.Discrete(grid.States())
	model.transitions = func(t, state, action int) (all []env.Transition) {
		for _, o := range grid.Transitions(t, state, action) {
			o.Reward -= float64(state%5) / 16
			all = append(all, o)
		}
		return all
	}
	cvar, config := riskmeasures.CVaR{Alpha: 0.05}, exact.DefaultConfig()
	best := must.Get(exact.Solve(t.Context(), model, cvar, config))
	config.MaxWork /= 25
	rounded := must.Get(exact.Solve(t.Context(), model, cvar, config))
	if !best.Optimal || rounded.Optimal || rounded.Approximate || rounded.Value > best.Value+1e-9 || rounded.Value < best.Value-0.05 {
		t.Errorf("the best is %+v, and the rounded %+v", best, rounded)
	}
	t.Log(best.Value, rounded.Value, rounded.Caveats)
}

func TestRoundedPlanOfADiscountedTable(t *testing.T) {
	factory, cvar := publicTable(t, "mdps/machine", "1", 300, 0.9), riskmeasures.CVaR{Alpha: 0.1}
	config := exact.DefaultConfig()
	config.MaxWork /= 10
	s := must.Get(exact.Solve(t.Context(), modelOf(t, factory), cvar, config))
	if s.Optimal || !s.Approximate || len(s.Caveats) == 0 {
		t.Errorf("optimal: %v, approximate: %v, caveats: %q", s.Optimal, s.Approximate, s.Caveats)
	}
	checkSampled(t, cvar, sample(t, factory, s.Policy, 10_000), s.Value)
}

func TestBestMeansOfPublicTables(t *testing.T) {
	for _, c := range []struct {
		name, start               string
		horizon                   int
		discount, want, tolerance float64
	}{
		{"gymnasium/frozenlake4x4", "", 100, 1, 0.7441902878, 1e-9},
		{"gymnasium/frozenlake8x8", "", 200, 1, 0.9132201502, 1e-9},
		{"gymnasium/cliffwalking", "", 200, 1, -13, 1e-9},
		{"gymnasium/cliffwalking_slippery", "", 200, 1, -64.7023076082, 1e-9},
		{"gymnasium/taxi", "", 200, 1, 7.93, 1e-9},
		{"gymnasium/taxi_rainy", "", 200, 1, 3.9545745166, 1e-9},
		{"mdps/machine", "1", 300, 0.9, -2.385044, 1e-6},
		{"mdps/ruin", "5", 300, 0.9, 5.491624, 1e-6},
		{"mdps/riverswim", "9", 300, 0.9, 58.358876, 1e-6},
		{"mdps/cliff", "37", 300, 0.9, -9.366962, 1e-6},
		{"mdps/inventory1", "10", 300, 0.9, 245.017668, 1e-6},
		{"mdps/population", "44", 300, 0.9, -13107.29499, 1e-5},
	} {
		model := modelOf(t, publicTable(t, c.name, c.start, c.horizon, c.discount))
		s := must.Get(exact.Solve(t.Context(), model, riskmeasures.Mean{}, exact.DefaultConfig()))
		run := must.Get(exact.Values(t.Context(), model, s.Policy, exact.DefaultConfig(), riskmeasures.Mean{}))[0]
		if !s.Optimal || math.Abs(s.Value-c.want) > c.tolerance || math.Abs(run-c.want) > c.tolerance {
			t.Errorf("%s: states %v (optimal: %v) and gives %v, want %v", c.name, s.Value, s.Optimal, run, c.want)
		}
	}
}

func BenchmarkSolveMean(b *testing.B) {
	model := modelOf(b, publicTable(b, "gymnasium/taxi_rainy", "", 200, 1))
	for b.Loop() {
		must.Get(exact.Solve(b.Context(), model, riskmeasures.Mean{}, exact.DefaultConfig()))
	}
}
