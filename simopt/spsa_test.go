package simopt_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/simopt"
)

// bowl is the mean of n draws of -factor·|x - peak - noise|², with standard
// normal noise and up to a constant. Its maximum is at peak.
func bowl(factor float64, peak ...float64) simopt.ObjectiveFunc {
	return func(_ context.Context, x []float64, n int, key uint64) (float64, error) {
		random, sum := rng.New(key), 0.0
		for i := range x {
			miss := x[i] - peak[i] - random.NormFloat64()/math.Sqrt(float64(n))
			sum -= miss * miss
		}
		return factor * sum, nil
	}
}

func plane() simopt.Domain {
	return simopt.Domain{Start: []float64{0, 0}, Scale: []float64{5, 5}}
}

func newSPSA(t *testing.T, domain simopt.Domain, config simopt.SPSAConfig) *simopt.SPSA {
	t.Helper()
	s, err := simopt.NewSPSA(domain, config)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func maximize(t *testing.T, o simopt.Optimizer, f simopt.Objective, total int) []float64 {
	t.Helper()
	progress, err := simopt.Maximize(t.Context(), o, f, simopt.Config{Budget: simopt.Budget{Total: total}})
	if err != nil {
		t.Fatal(err)
	}
	return progress.Point
}

func TestSPSAFindsTheMaximum(t *testing.T) {
	disc := simopt.ProjectionFunc(func(x []float64) { floats.Scale(1/max(1, floats.Norm(x, 2)), x) })
	box := simopt.Box{Low: []float64{-1, -1}, High: []float64{1, math.Inf(1)}}
	for _, c := range []struct {
		name       string
		projection simopt.Projection
		scale      float64
		peak, want []float64
	}{
		{"free", nil, 5, []float64{3, -2}, []float64{3, -2}},
		{"box", box, 2, []float64{1.5, 0.5}, []float64{1, 0.5}},
		{"disc", disc, 2, []float64{0.9, 1.2}, []float64{0.6, 0.8}},
	} {
		inside := simopt.ObjectiveFunc(func(ctx context.Context, x []float64, n int, key uint64) (float64, error) {
			if y := slices.Clone(x); c.projection != nil && (c.projection.Project(y) != nil || !floats.EqualApprox(x, y, 1e-12)) {
				return 0, errors.New("outside the domain")
			}
			return bowl(1, c.peak...)(ctx, x, n, key)
		})
		for seed := range uint64(10) {
			config := simopt.DefaultSPSAConfig()
			config.Seed = seed
			domain := simopt.Domain{Start: []float64{-4, 0}, Scale: []float64{c.scale, c.scale}, Projection: c.projection}
			// No method's standard error can be below 1/√samples = 0.001. The
			// tolerance also covers the bias of perturbing against a boundary.
			if got := maximize(t, newSPSA(t, domain, config), inside, 1_000_000); floats.Distance(got, c.want, 2) > 0.05 {
				t.Errorf("%s, seed %d: got %v, want %v", c.name, seed, got, c.want)
			}
		}
	}
}

func TestSPSAIgnoresTheObjectivesScale(t *testing.T) {
	want := maximize(t, newSPSA(t, plane(), simopt.DefaultSPSAConfig()), bowl(1, 3, -2), 5000)
	for _, factor := range []float64{1e-300, 1e-3, 1e3, 1e300} {
		got := maximize(t, newSPSA(t, plane(), simopt.DefaultSPSAConfig()), bowl(factor, 3, -2), 5000)
		if !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("times %v: got %v, want %v", factor, got, want)
		}
	}
}

func TestSPSAStaysPutOnAFlatObjective(t *testing.T) {
	if got := maximize(t, newSPSA(t, plane(), simopt.DefaultSPSAConfig()), bowl(0, 3, -2), 1000); !slices.Equal(got, plane().Start) {
		t.Errorf("moved to %v", got)
	}
}

// On f(x) = 3x the gradient estimate is exactly 3, so the iterates are three
// times the sums of the step sizes.
func TestSchedulesAreThePapers(t *testing.T) {
	growing := &simopt.Schedule{Step: 2, StepDecay: 2, Perturbation: 1.9, PerturbationDecay: 0.101, Samples: 10, SampleGrowth: 1}
	for _, c := range []struct {
		schedule *simopt.Schedule
		samples  []int
		want     float64
	}{
		{simopt.PrashanthSchedule(), []int{1000, 1000, 1000}, 3 * (1 + 1./2 + 1./3)},
		{simopt.JieSchedule(), []int{4000, 4000, 4000}, 3 * (1./51 + 1./52 + 1./53)},
		{growing, []int{10, 20, 30}, 3 * (2 + 2./4 + 2./9)},
	} {
		var points []float64
		var sizes []int
		line := simopt.ObjectiveFunc(func(_ context.Context, x []float64, n int, _ uint64) (float64, error) {
			points, sizes = append(points, x[0]), append(sizes, n)
			return 3 * x[0], nil
		})
		s := newSPSA(t, simopt.Domain{Start: []float64{0}, Scale: []float64{7}}, simopt.SPSAConfig{Schedule: c.schedule})
		if got := maximize(t, s, line, 2*(c.samples[0]+c.samples[1]+c.samples[2]))[0]; math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%+v: ended at %v, want %v", c.schedule, got, c.want)
		}
		for i, n := range c.samples {
			got, want := math.Abs(points[2*i]-points[2*i+1])/2, 1.9/math.Pow(float64(i+1), 0.101)
			if math.Abs(got-want) > 1e-12 || sizes[2*i] != n || sizes[2*i+1] != n {
				t.Errorf("%+v, iteration %d: perturbation %v and samples %v, want %v and %d", c.schedule, i+1, got, sizes, want, n)
			}
		}
	}
}

func TestKeysRepeatOnlyForCommonRandomNumbers(t *testing.T) {
	for crn, want := range map[bool]int{true: 2, false: 1} {
		uses := map[uint64]int{}
		count := simopt.ObjectiveFunc(func(_ context.Context, _ []float64, _ int, key uint64) (float64, error) {
			uses[key]++
			return 0, nil
		})
		for seed := range uint64(2) {
			config := simopt.DefaultSPSAConfig()
			config.Seed, config.CRN, config.Batch = seed, crn, 5
			maximize(t, newSPSA(t, plane(), config), count, 1000)
		}
		if len(uses) != 400/want {
			t.Errorf("CRN %v: %d keys in 400 estimates, want %d", crn, len(uses), 400/want)
		}
	}
}

func TestResumedRunEqualsUnbrokenRun(t *testing.T) {
	const total = 3001
	for _, config := range []simopt.SPSAConfig{simopt.DefaultSPSAConfig(), {Batch: 20, Schedule: simopt.JieSchedule()}} {
		unbroken := newSPSA(t, plane(), config)
		maximize(t, unbroken, bowl(1, 3, -2), total)

		// Estimates keep failing, both halfway through an iteration and
		// at its start, and each time the run goes on from JSON alone.
		calls, crash := 0, errors.New("crash")
		flaky := simopt.ObjectiveFunc(func(ctx context.Context, x []float64, n int, key uint64) (float64, error) {
			if calls++; calls%11 == 5 || calls%11 == 9 {
				return 0, crash
			}
			return bowl(1, 3, -2)(ctx, x, n, key)
		})
		s, budget := newSPSA(t, plane(), config), simopt.Budget{Total: total}
		for {
			progress, err := simopt.Maximize(t.Context(), s, flaky, simopt.Config{Budget: budget})
			if err == nil {
				break
			}
			if !errors.Is(err, crash) {
				t.Fatal(err)
			}
			saved := must.Get(s.State())
			s, budget = newSPSA(t, plane(), config), progress.Budget
			if err := s.Restore(saved); err != nil {
				t.Fatal(err)
			}
		}
		if got, want := must.Get(s.State()), must.Get(unbroken.State()); !bytes.Equal(got, want) {
			t.Errorf("resumed %s, unbroken %s", got, want)
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	type (
		domain = simopt.Domain
		config = simopt.SPSAConfig
	)
	for want, spoil := range map[string]func(*domain, *config){
		"no coordinates":       func(d *domain, _ *config) { d.Start = nil },
		"start is [NaN 0]":     func(d *domain, _ *config) { d.Start[0] = math.NaN() },
		"1 scales for 2":       func(d *domain, _ *config) { d.Scale = []float64{1} },
		"the scale 0":          func(d *domain, _ *config) { d.Scale[1] = 0 },
		"0 upper bounds for 2": func(d *domain, _ *config) { d.Projection = simopt.Box{} },
		"bounds 2 and 1":       func(d *domain, _ *config) { d.Projection = simopt.Box{Low: []float64{0, 2}, High: []float64{1, 1}} },
		"projection gave": func(d *domain, _ *config) {
			d.Projection = simopt.ProjectionFunc(func(x []float64) { x[0] = math.NaN() })
		},
		"must be equal":        func(d *domain, _ *config) { d.Scale[0], d.Projection = 1, simopt.ProjectionFunc(func([]float64) {}) },
		"batch is -1":          func(_ *domain, c *config) { c.Batch = -1 },
		"the limit is 5000000": func(_ *domain, c *config) { c.Batch = 5_000_001 },
		"step is 0":            func(_ *domain, c *config) { c.Step = 0 },
		"perturbation is +Inf": func(_ *domain, c *config) { c.Perturbation = math.Inf(1) },
		"Step is 0":            func(_ *domain, c *config) { c.Schedule = &simopt.Schedule{} },
		"Samples is 0":         func(_ *domain, c *config) { c.Schedule = &simopt.Schedule{Step: 1, Perturbation: 1} },
		"StepDecay is -1":      func(_ *domain, c *config) { c.Schedule = simopt.JieSchedule(); c.Schedule.StepDecay = -1 },
	} {
		d, c := plane(), simopt.DefaultSPSAConfig()
		spoil(&d, &c)
		_, err := simopt.NewSPSA(d, c)
		wantError(t, err, want)
	}

	s := newSPSA(t, plane(), simopt.DefaultSPSAConfig())
	for state, want := range map[string]string{
		`{"iterate":[1,2]}`:                                 "the domain has 2",
		`{"iterate":[1,2],"average":[0,1e999]}`:             "1e999",
		`{"iterate":[1,2],"average":[1,2],"iteration":-1}`:  "iteration is -1",
		`{"iterate":[1,2],"average":[1,2],"spread":-1}`:     "spread is -1",
		`{"iterate":[1,2],"average":[1,2],"hessian":[1,1]}`: "another optimizer",
	} {
		wantError(t, s.Restore([]byte(state)), want)
	}
}
