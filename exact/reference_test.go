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
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

func ExampleValues() {
	ctx := context.Background()
	factory, err := gridrisk.New(gridrisk.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	grid, err := factory(ctx)
	if err != nil {
		log.Fatal(err)
	}
	uniform, err := policy.Uniform(grid.Spec())
	if err != nil {
		log.Fatal(err)
	}
	values, err := exact.Values(ctx, grid.(env.Model), uniform, exact.DefaultConfig(),
		riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.05})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", values)
	// Output: [-43.7159 -79.3448]
}

func TestReferenceValues(t *testing.T) {
	linear, weight := riskmeasures.PowerUtility(1, 1), must.Get(riskmeasures.LogOdds(0.6, 1))
	houseCPT := riskmeasures.CPT{GainUtility: linear, LossUtility: linear, GainWeight: weight, LossWeight: weight}
	mean, cvar, cpt := riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.05}, riskmeasures.DefaultCPT()
	house := must.Get(houseprice.New(houseprice.DefaultConfig()))
	corridor := gridrisk.DefaultConfig()
	corridor.Map, corridor.Hazard = gridrisk.CorridorMap, 0.02
	uniform := []float64{0.25, 0.25, 0.25, 0.25}

	type measures = []riskmeasures.Measure
	for name, c := range map[string]struct {
		factory       env.Factory
		probabilities []float64
		measures      measures
		want          []float64
	}{
		"patient buyer": {house, []float64{0.9, 0.1}, measures{mean, houseCPT, cvar}, []float64{-1.0315615918, -1.1781156298, -2.1075718609}},
		"coin buyer":    {house, []float64{0.5, 0.5}, measures{mean, houseCPT, cvar}, []float64{-0.8407406454, -0.9627715930, -1.7925412740}},
		"singlestate": {
			must.Get(singlestate.New(singlestate.DefaultConfig())), []float64{0.003, 0.097, 0.12, 0.78},
			measures{mean, riskmeasures.CVaR{Alpha: 0.1}, cvar, riskmeasures.CVaR{Alpha: 0.01}, cpt},
			[]float64{-0.163, -2.47, -3.94, -15.7, -1.5049834457},
		},
		"grid":     {must.Get(gridrisk.New(gridrisk.DefaultConfig())), uniform, measures{mean, cvar, cpt}, []float64{-43.7159279017, -79.3447654868, -55.3741483792}},
		"corridor": {must.Get(gridrisk.New(corridor)), uniform, measures{mean, cvar, cpt}, []float64{-46.2179676942, -90.6874199836, -58.7122133056}},
	} {
		t.Run(name, func(t *testing.T) {
			model := modelOf(t, c.factory)
			p := must.Get(policy.Constant(model.Spec(), c.probabilities))
			sampled := sample(t, c.factory, p, 200_000)
			for i, m := range c.measures {
				if got := must.Get(exact.Values(t.Context(), model, p, exact.DefaultConfig(), m))[0]; math.Abs(got-c.want[i]) > 1e-8 {
					t.Errorf("%T is exactly %v, want %v", m, got, c.want[i])
				}
				checkSampled(t, m, sampled, c.want[i])
			}
		})
	}
}

func sample(t *testing.T, factory env.Factory, p policy.Policy, n int) riskmeasures.Distribution {
	runner := must.Get(rollout.New(t.Context(), factory, rollout.Config{Seed: 1, Workers: 2}))
	defer runner.Close()
	return must.Get(riskmeasures.FromSamples(must.Get(runner.Returns(t.Context(), p, n))))
}

func checkSampled(t *testing.T, m riskmeasures.Measure, d riskmeasures.Distribution, want float64) {
	t.Helper()
	if e := must.Get(riskmeasures.Evaluate(m, d, 0.95)); !(math.Abs(e.Value-want) <= 4*e.StdErr) {
		t.Errorf("%T is sampled as %v with standard error %v, want %v", m, e.Value, e.StdErr, want)
	}
}

func TestVaRReachesARoundedBoundary(t *testing.T) {
	model := modelOf(t, must.Get(singlestate.New(singlestate.DefaultConfig())))
	p := must.Get(policy.Constant(model.Spec(), []float64{0.003, 0.097, 0.12, 0.78}))
	if got := must.Get(exact.Values(t.Context(), model, p, exact.DefaultConfig(), riskmeasures.VaR{Alpha: 0.1})); got[0] != -1 {
		t.Errorf("got %v, want -1", got)
	}
}

func TestPublicTablesAgreeWithSampling(t *testing.T) {
	mean, cvar := riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.1}
	for name, c := range map[string]struct {
		factory env.Factory
		measure riskmeasures.Measure
	}{
		"taxi_rainy": {publicTable(t, "gymnasium/taxi_rainy", "", 200, 1), cvar},
		"lake":       {publicTable(t, "gymnasium/frozenlake8x8", "", 200, 1), mean},
		"ruin":       {publicTable(t, "mdps/ruin", "5", 300, 0.9), riskmeasures.CVaR{Alpha: 0.8}},
		"inventory":  {publicTable(t, "mdps/inventory1", "10", 300, 0.9), mean},
		"population": {publicTable(t, "mdps/population", "44", 300, 0.9), mean},
	} {
		t.Run(name, func(t *testing.T) {
			model := modelOf(t, c.factory)
			p := must.Get(policy.Uniform(model.Spec()))
			want := must.Get(exact.Values(t.Context(), model, p, exact.DefaultConfig(), c.measure))[0]
			checkSampled(t, c.measure, sample(t, c.factory, p, 20_000), want)
		})
	}
}

func BenchmarkUniformPolicy(b *testing.B) {
	for _, c := range []struct {
		name    string
		factory env.Factory
	}{
		{"houseprice", must.Get(houseprice.New(houseprice.DefaultConfig()))},
		{"gridrisk", must.Get(gridrisk.New(gridrisk.DefaultConfig()))},
		{"frozenlake8x8", publicTable(b, "gymnasium/frozenlake8x8", "", 200, 1)},
		{"taxi_rainy", publicTable(b, "gymnasium/taxi_rainy", "", 200, 1)},
	} {
		model := modelOf(b, c.factory)
		p := must.Get(policy.Uniform(model.Spec()))
		for _, m := range []riskmeasures.Measure{riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.05}} {
			b.Run(fmt.Sprintf("%s/%T", c.name, m), func(b *testing.B) {
				for b.Loop() {
					must.Get(exact.Values(b.Context(), model, p, exact.DefaultConfig(), m))
				}
			})
		}
	}
}
