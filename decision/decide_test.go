package decision_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/decision"
)

const seeds = 1000

func decide(t testing.TB, p decision.Problem, sampler decision.Sampler, samples, seed int) decision.Result {
	t.Helper()
	r, err := decision.Decide(t.Context(), p, decision.Config{Sampler: sampler, Samples: samples, Seed: uint64(seed)})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// rescaled is a one-dimensional problem in other units, of which it gives no hint.
func rescaled(p decision.Problem, unit float64) decision.Problem {
	q, x := p, []float64{0}
	q.LogDensity = func(point []float64) (float64, error) { x[0] = point[0] / unit; return p.LogDensity(x) }
	q.Utilities = func(_, u []float64) error { return p.Utilities(x, u) }
	return q
}

func TestPlant(t *testing.T) {
	const run, stop = 0, 1
	for _, c := range []struct {
		sampler        decision.Sampler
		penalty, unit  float64
		samples, right int
		low, high      float64
	}{
		{decision.Calibrated, 2000, 1, 200, stop, 0.85, 1},
		{decision.Calibrated, 2000, 1, 1000, stop, 0.98, 1},
		{decision.Calibrated, 200, 1, 200, run, 0.85, 1},
		{decision.Calibrated, 200, 1, 1000, run, 0.98, 1},
		{decision.Calibrated, 2000, 1e-6, 1000, stop, 0.85, 1},
		{decision.Calibrated, 2000, 1e6, 1000, stop, 0.85, 1},
		{decision.Plain, 2000, 1, 200, stop, 0, 0.3}, // 200 independent draws see a failure 24% of the time
	} {
		p, right, unwarned := rescaled(decision.Plant(c.penalty, 3), c.unit), 0, 0
		for seed := 1; seed <= seeds; seed++ {
			if r := decide(t, p, c.sampler, c.samples, seed); r.Best == c.right {
				right++
			} else if len(r.Warnings) == 0 {
				unwarned++
			}
		}
		t.Logf("%+v: %d right, %d wrong without a warning", c, right, unwarned)
		if rate := float64(right) / seeds; rate < c.low || rate > c.high || unwarned > seeds/100 {
			t.Errorf("%+v: out of range", c)
		}
	}
}

func TestClosedForms(t *testing.T) {
	normal := decision.Plant(0, 0).LogDensity
	tail := distuv.UnitNormal.Survival
	for name, c := range map[string]struct {
		problem decision.Problem
		want    []float64
	}{
		"plant": {decision.Plant(20, 1.5), []float64{1 - 21*tail(1.5), 0}},
		"ties below 1": {decision.Problem{
			Actions: []string{"a", "b"}, Start: []float64{0}, LogDensity: normal,
			Utilities: func(x, u []float64) error {
				u[0], u[1] = 5, 5
				if x[0] > 1 {
					u[0], u[1] = 0, 1
				}
				return nil
			},
		}, []float64{5 - 5*tail(1), 5 - 4*tail(1)}},
		"three actions, exponential": {decision.Problem{
			Actions: []string{"a", "b", "c"}, Start: []float64{1},
			LogDensity: func(x []float64) (float64, error) { return distuv.Exponential{Rate: 1}.LogProb(x[0]) - 5000, nil },
			Utilities:  func(x, u []float64) error { u[0], u[1], u[2] = math.Sqrt(x[0]), min(x[0], 1), x[0]; return nil },
		}, []float64{math.Sqrt(math.Pi) / 2, 1 - 1/math.E, 1}},
		"three actions, correlated, unlike scales": {decision.Problem{
			Actions: []string{"a", "b", "c"}, Start: []float64{0, 0},
			LogDensity: func(x []float64) (float64, error) {
				a, b := x[0]*1000, x[1]/1000-2
				return -(a*a - 1.6*a*b + b*b) / (2 * 0.36), nil
			},
			Utilities: func(x, u []float64) error {
				a, b := x[0]*1000, x[1]/1000-2
				u[0], u[1], u[2] = a*b, max(a, b), b+2
				return nil
			},
		}, []float64{0.8, math.Sqrt(0.2 / math.Pi), 2}},
	} {
		for _, sampler := range []decision.Sampler{decision.Calibrated, decision.Plain} {
			t.Run(fmt.Sprint(name, sampler), func(t *testing.T) {
				t.Parallel()
				checkEstimates(t, c.problem, sampler, c.want)
			})
		}
	}
}

// checkEstimates wants little bias, and 95% intervals that cover about as often.
func checkEstimates(t *testing.T, p decision.Problem, sampler decision.Sampler, want []float64) {
	misses, covered := make([][]float64, len(want)+1), make([]int, len(want)+1)
	add := func(i int, e decision.Estimate, want float64) {
		misses[i] = append(misses[i], e.Value-want)
		if math.Abs(e.Value-want) <= 1.96*e.StdErr {
			covered[i]++
		}
	}
	for seed := 1; seed <= seeds; seed++ {
		r := decide(t, p, sampler, 2000, seed)
		for a, e := range r.Utilities {
			add(a, e, want[a])
		}
		add(len(want), r.Lead, want[r.Best]-want[r.Next])
	}
	t.Logf("covered %v of %d", covered, seeds)
	for i := range misses {
		// Self-normalising leaves a bias of order 1/n, well below one run's error.
		bias, sd := stat.MeanStdDev(misses[i], nil)
		if math.Abs(bias) > sd*(0.1+4/math.Sqrt(seeds)) || covered[i] < 900 || (sd > 0 && covered[i] > 985) {
			t.Errorf("estimate %d: bias %v, deviation %v, covered %d times", i, bias, sd, covered[i])
		}
	}
}

func TestTenDimensions(t *testing.T) {
	squares := func(x []float64) (sum float64) {
		for i, v := range x {
			sum += math.Pow(v/float64(1+i*i), 2)
		}
		return sum
	}
	r := decide(t, decision.Problem{
		Actions: []string{"chi-squared", "nine"}, Start: make([]float64, 10),
		LogDensity: func(x []float64) (float64, error) { return -squares(x) / 2, nil },
		Utilities:  func(x, u []float64) error { u[0], u[1] = squares(x), 9; return nil },
	}, decision.Calibrated, 50_000, 1)
	if math.Abs(r.Lead.Value-1) > 4*r.Lead.StdErr || r.Best != 0 || len(r.Warnings) > 0 {
		t.Errorf("%+v; want a lead of 1 and no warning", r)
	}
}

func TestTiesThroughoutTheBurnIn(t *testing.T) {
	p := decision.Plant(0, 0)
	p.Utilities = func(x, u []float64) error {
		u[0], u[1] = 0, 0
		if x[0] > 4.5 {
			u[1] = 1
		}
		return nil
	}
	r, want := decide(t, p, decision.Calibrated, 50_000, 1), distuv.UnitNormal.Survival(4.5)
	if math.Abs(r.Lead.Value-want) > 4*r.Lead.StdErr || r.Lead.StdErr > want/4 {
		t.Errorf("the lead is %+v; want %v", r.Lead, want)
	}
}

func TestAnEventThatOnlyProposalsSaw(t *testing.T) {
	r := decide(t, decision.Plant(2000, 5), decision.Plain, 2000, 1)
	if r.Utilities[0].StdErr == 0 || r.Lead.StdErr == 0 || r.Utilities[1].StdErr != 0 || !strings.Contains(fmt.Sprint(r.Warnings), `"run" changed only`) {
		t.Errorf("%+v; want an error and a warning for run alone", r)
	}
}

func TestSpread(t *testing.T) {
	if got, want := decision.Spread([]float64{1, 5, 3}), math.Sqrt(16+4+4); math.Abs(got-want) > 1e-12 {
		t.Errorf("got %v; want %v", got, want)
	}
}

func TestBudget(t *testing.T) {
	for samples := 20; samples < 300; samples++ {
		p, calls := decision.Plant(2000, 3), 0
		density := p.LogDensity
		p.LogDensity = func(x []float64) (float64, error) { calls++; return density(x) }
		if r := decide(t, p, decision.Calibrated, samples, 1); calls != samples || r.BurnIn+r.Kept != samples {
			t.Errorf("%d calls, %+v for a budget of %d", calls, r.Diagnostics, samples)
		}
	}
}

func TestWarnings(t *testing.T) {
	far, spike := decision.Plant(2000, 3), decision.Plant(2000, 3)
	far.LogDensity = func(x []float64) (float64, error) { return -math.Abs(x[0] - 1e9), nil }
	spike.LogDensity = func(x []float64) (float64, error) { return -1e300 * math.Abs(x[0]), nil }
	for want, p := range map[string]decision.Problem{
		"R-hat": far, "steps are too short": rescaled(decision.Plant(1, 3), 1e6), "never moved": spike,
		"rare event that the chain missed": decision.Plant(2000, 30), "either may be best": decision.Plant(1, 0),
	} {
		r, err := decision.Decide(t.Context(), p, decision.Config{Samples: 500, BurnIn: 1, Seed: 1})
		if err != nil || !strings.Contains(strings.Join(r.Warnings, "\n"), want) {
			t.Errorf("got %q, %v; want %q", r.Warnings, err, want)
		}
	}
}

func numbered(n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprint(i))
	}
	return names
}

func TestErrors(t *testing.T) {
	density := func(x float64, err error) func(*decision.Problem) {
		return func(p *decision.Problem) { p.LogDensity = func([]float64) (float64, error) { return x, err } }
	}
	utilities := func(f func(_, u []float64) error) func(*decision.Problem) {
		return func(p *decision.Problem) { p.Utilities = f }
	}
	for want, spoil := range map[string]func(*decision.Problem){
		"[0.25]: the log density is NaN":       density(math.NaN(), nil),
		"[0.25]: the density failed: broken":   density(0, errors.New("broken")),
		"density is 0 at the start [0.25]":     density(math.Inf(-1), nil),
		"finite integral":                      density(0, nil),
		"[0.25]: the utility failed: broken":   utilities(func(_, _ []float64) error { return errors.New("broken") }),
		`[0.25]: the utility of "stop" is NaN`: utilities(func(_, u []float64) error { u[0] = 1; return nil }),
		"[0.25]: the problem panicked":         utilities(func(_, u []float64) error { u[2] = 1; return nil }),
		"two or more":                          func(p *decision.Problem) { p.Actions = p.Actions[:1] },
		"the limit is 1000":                    func(p *decision.Problem) { p.Actions = make([]string, 1001) },
		"from 1 to 1000":                       func(p *decision.Problem) { p.Start = make([]float64, 1001) },
		"limit for this problem is 29925":      func(p *decision.Problem) { p.Start, p.Actions = make([]float64, 1000), numbered(200) },
		"repeated":                             func(p *decision.Problem) { p.Actions[1] = "run" },
		"the scale is [0]":                     func(p *decision.Problem) { p.Scale = []float64{0} },
	} {
		p := decision.Plant(2000, 3)
		p.Start[0] = 0.25
		spoil(&p)
		if _, err := decision.Decide(t.Context(), p, decision.Config{Samples: 30_000}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := decision.Decide(ctx, decision.Plant(2000, 3), decision.DefaultConfig()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}
