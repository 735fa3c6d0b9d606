package hedge_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/envs/hedge"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

func Example() {
	factory, err := hedge.New(hedge.DefaultConfig())
	if err != nil {
		log.Fatal(err)
	}
	e, err := factory(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	var step env.TimeStep
	if err := errors.Join(e.Reset(rng.New(1), &step), e.Step(env.Action{Vector: []float64{0.5}}, &step)); err != nil {
		log.Fatal(err)
	}
	fmt.Println("years left and holding:", step.Observation.Vector[1:])
	// Output: years left and holding: [0.116 0.5]
}

func build(config hedge.Config) env.Env {
	return must.Get(must.Get(hedge.New(config))(context.Background()))
}

// rough differs from the default in every number.
func rough() hedge.Config {
	return hedge.Config{Price: 50, Strike: 45, Volatility: 0.3, Drift: 0.4, Cost: 0.01, Horizon: 4, Year: 12, Jumps: 9, JumpMean: -0.1, JumpStd: 0.15}
}

// A rule picks the holding from an observation.
type rule func(moneyness, years, holding float64) float64

func hold(share float64) rule { return func(_, _, _ float64) float64 { return share } }

// band trades to the nearest holding within width·gamma^(2/3) of the default call's delta.
func band(width float64) rule {
	return func(moneyness, years, holding float64) float64 {
		spread := 0.2 * math.Sqrt(years)
		d := moneyness/spread + spread/2
		delta, gamma := distuv.UnitNormal.CDF(d), distuv.UnitNormal.Prob(d)/(100*math.Exp(moneyness)*spread)
		slack := width * math.Cbrt(gamma*gamma)
		return min(max(holding, delta-slack), delta+slack)
	}
}

// play returns each episode's return and last log-moneyness.
func play(t testing.TB, config hedge.Config, choose rule, episodes int) (returns, ends []float64) {
	e, r, action := build(config), rng.New(1), env.Action{Vector: make([]float64, 1)}
	returns, ends = make([]float64, episodes), make([]float64, episodes)
	for i := range returns {
		var step env.TimeStep
		err := e.Reset(r, &step)
		for err == nil && !step.Terminated {
			seen := step.Observation.Vector
			action.Vector[0] = choose(seen[0], seen[1], seen[2])
			err = e.Step(action, &step)
			returns[i] += step.Reward
		}
		if err != nil {
			t.Fatal(err)
		}
		ends[i] = step.Observation.Vector[0]
	}
	return returns, ends
}

// near holds a measure of the samples to a value that was rounded by up to rounding.
func near(t *testing.T, name string, m riskmeasures.Measure, samples []float64, want, rounding float64) {
	t.Helper()
	got := must.Get(riskmeasures.Evaluate(m, must.Get(riskmeasures.FromSamples(samples)), 0.95))
	t.Logf("%s, %T: %.4f ± %.4f", name, m, got.Value, got.StdErr)
	if !(math.Abs(got.Value-want) < 4*got.StdErr+rounding) {
		t.Errorf("%s: want %v", name, want)
	}
}

func TestContract(t *testing.T) {
	envtest.Test(t, must.Get(hedge.New(hedge.DefaultConfig())))
	envtest.Test(t, must.Get(hedge.New(rough())))
}

func TestKnownHedges(t *testing.T) {
	for _, c := range []struct {
		name                 string
		rule                 rule
		cvar, mean, rounding float64
	}{
		{"none", hold(0), -12.4, 0, 0.05},
		{"delta", band(0), -2.57, -1.11, 0.005},
		{"band", band(0.4), -2.14, -0.66, 0.005},
	} {
		returns, _ := play(t, hedge.DefaultConfig(), c.rule, 50_000)
		near(t, c.name, riskmeasures.CVaR{Alpha: 0.05}, returns, c.cvar, c.rounding)
		near(t, c.name, riskmeasures.Mean{}, returns, c.mean, 0.005)
	}
}

func TestAReturnIsThePremiumAndGainsLessCostsAndPayoff(t *testing.T) {
	// Hull's "Options, Futures, and Other Derivatives" prices this call at 4.76 with
	// interest of 10%, which is the same as none and a strike discounted by that much.
	hull := hedge.Config{Price: 42, Strike: 40 * math.Exp(-0.05), Volatility: 0.2, Cost: 0.02, Horizon: 6, Year: 12, Jumps: 3, JumpStd: 0.1}
	for _, c := range []struct {
		config            hedge.Config
		premium, rounding float64
	}{{hedge.DefaultConfig(), 2.7634, 5e-5}, {hull, 4.76, 5e-3}} {
		returns, ends := play(t, c.config, hold(0.25), 100)
		for i, got := range returns {
			first, last := c.config.Price, c.config.Strike*math.Exp(ends[i])
			want := c.premium + 0.25*(last-first-c.config.Cost*first) - max(last-c.config.Strike, 0)
			if !(math.Abs(got-want) < c.rounding) {
				t.Fatalf("from %v to %v the return is %v, want %v", first, last, got, want)
			}
		}
	}
}

func TestJumpsAddVarianceAndKeepTheDrift(t *testing.T) {
	_, ends := play(t, rough(), hold(0), 100_000)
	near(t, "log price", riskmeasures.Variance{}, ends, (0.3*0.3+9*(0.1*0.1+0.15*0.15))/3, 0)
	for i, end := range ends {
		ends[i] = 45 * math.Exp(end)
	}
	near(t, "price", riskmeasures.Mean{}, ends, 50*math.Exp(0.4/3), 0)
}

func TestBadSteps(t *testing.T) {
	config := hedge.DefaultConfig()
	config.Drift = 1e6
	e, good := build(config), env.Action{Vector: []float64{1}}
	var step env.TimeStep
	if err := e.Step(good, &step); !errors.Is(err, env.ErrEpisodeOver) {
		t.Errorf("a step before Reset gave %v", err)
	}
	if err := e.Reset(rng.New(1), &step); err != nil {
		t.Fatal(err)
	}
	for _, bad := range [][]float64{nil, {-0.1}, {1.1}, {math.NaN()}, {0, 0}} {
		if err := e.Step(env.Action{Vector: bad}, &step); err == nil || !strings.Contains(err.Error(), "out of range") {
			t.Errorf("action %v gave %v", bad, err)
		}
	}
	if err := e.Step(good, &step); err == nil || !strings.Contains(err.Error(), "overflowed") {
		t.Errorf("an infinite price gave %v", err)
	}
}

func TestBadConfig(t *testing.T) {
	for want, change := range map[string]func(*hedge.Config){
		"price is 0":       func(c *hedge.Config) { c.Price = 0 },
		"strike is +Inf":   func(c *hedge.Config) { c.Strike = math.Inf(1) },
		"volatility is -1": func(c *hedge.Config) { c.Volatility = -1 },
		"drift is NaN":     func(c *hedge.Config) { c.Drift = math.NaN() },
		"cost is 5":        func(c *hedge.Config) { c.Cost = 5 },
		"year is 0":        func(c *hedge.Config) { c.Year = 0 },
		"jumps is 251":     func(c *hedge.Config) { c.Jumps = 251 },
		"jumpmean is NaN":  func(c *hedge.Config) { c.JumpMean = math.NaN() },
		"jumpstd is -1":    func(c *hedge.Config) { c.JumpStd = -1 },
		"horizon is 0":     func(c *hedge.Config) { c.Horizon = 0 },
	} {
		config := hedge.DefaultConfig()
		change(&config)
		if _, err := hedge.New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkStep(b *testing.B) {
	config := hedge.DefaultConfig()
	play(b, config, hold(0.5), b.N/config.Horizon+1)
}

// A wider band trades less and risks more. This finds the widest whose CVaR 0.05 is -2.5 or more.
func BenchmarkBestBandUnderAFloor(b *testing.B) {
	for b.Loop() {
		for narrow, wide := 0.4, 1.2; wide-narrow > 0.01; {
			width := (narrow + wide) / 2
			returns, _ := play(b, hedge.DefaultConfig(), band(width), 100_000)
			if must.Get(riskmeasures.ValueOf(riskmeasures.CVaR{Alpha: 0.05}, returns)) < -2.5 {
				wide = width
				continue
			}
			narrow = width
			b.ReportMetric(width, "width")
			b.ReportMetric(must.Get(riskmeasures.ValueOf(riskmeasures.Mean{}, returns)), "mean")
		}
	}
}
