package riskgym_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/warning"
)

// bet pays 0 for action 0. Action 1 wins 2 nine times in ten, and else loses 10: a mean
// of 0.8, and a CVaR at 0.2 of -4.
type bet struct{ random *rng.Stream }

func newBet(context.Context) (env.Env, error) { return &bet{}, nil }

func (*bet) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(2), Horizon: 1, Discount: 1}
}

func (b *bet) Reset(r *rng.Stream, _ *env.TimeStep) error {
	b.random = r
	return nil
}

func (b *bet) Step(a env.Action, step *env.TimeStep) error {
	step.Reward, step.Terminated = 2*float64(a.Index), true
	if b.random.Float64() < 0.1 {
		step.Reward *= -5
	}
	return nil
}

var (
	mean, cvar = riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.2}
	bold, shy  = must.Get(policy.Constant((&bet{}).Spec(), []float64{0, 1})), must.Get(policy.Constant((&bet{}).Spec(), []float64{1, 0}))
	coin       = must.Get(policy.Uniform((&bet{}).Spec()))
)

func wantNear(t *testing.T, got riskgym.Estimate, want float64) {
	t.Helper()
	if !(math.Abs(got.Value-want) <= 4*got.StdErr+0.02) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTrainFollowsTheMeasure(t *testing.T) {
	wantNear(t, must.Get(riskgym.Train(t.Context(), newBet, mean, riskgym.TrainConfig{})).Estimate, 0.8)
	run := must.Get(riskgym.Train(t.Context(), newBet, cvar, riskgym.TrainConfig{}))
	wantNear(t, run.Estimate, 0)
	wantNear(t, run.Policies[1].Estimates[0], -2.5) // a coin loses 10 one time in twenty
}

func TestEveryMethodFindsTheValueAndTheDifference(t *testing.T) {
	for _, config := range []riskgym.EvaluateConfig{{}, {Episodes: 600_000}, {Method: riskgym.Importance, Behavior: coin}, {Method: riskgym.Search}} {
		config.Compare, config.Also = []policy.Policy{shy}, []riskmeasures.Measure{mean}
		got := must.Get(riskgym.Evaluate(t.Context(), newBet, bold, cvar, config))
		wantNear(t, got.Estimate, -4)
		wantNear(t, got.Policies[0].Estimates[1], 0.8)
		wantNear(t, got.Policies[1].Differences[0], 4)
		wantNear(t, got.Policies[1].Differences[1], -0.8)
	}
}

func TestAPrintedResultShowsItsWarnings(t *testing.T) {
	got := must.Get(riskgym.Evaluate(t.Context(), newBet, bold, cvar, riskgym.EvaluateConfig{Episodes: 40}))
	if !got.Warnings.Has(warning.ThinTail) || !strings.Contains(got.String(), "\nwarning: CVaR(0.2) of #1: the worst 20% holds only") {
		t.Errorf("got %v", got)
	}
}

func TestACallerGetsTheCommandsRefusals(t *testing.T) {
	ctx := t.Context()
	log := must.Get(offpolicy.ReadLog(ctx, "examples/data/machine_log.csv", offpolicy.ReadConfig{}))
	careful := must.Get(policy.ReadOpenTable("examples/data/careful.csv", log.Spec()))
	band := riskgym.Options{Interval: riskmeasures.IntervalConfig{Kind: riskmeasures.Band, Low: -1000, High: 1000}}
	fromLog := func(p policy.Policy, m riskmeasures.Measure, c riskgym.LogConfig) error {
		return second(riskgym.EvaluateLog(ctx, log, p, m, c))
	}
	evaluate := func(p policy.Policy, c riskgym.EvaluateConfig) error {
		return second(riskgym.Evaluate(ctx, newBet, p, cvar, c))
	}
	for want, err := range map[string]error{
		"give only the mean":        fromLog(careful, cvar, riskgym.LogConfig{PerDecision: true}),
		"weights of whole episodes": fromLog(careful, mean, riskgym.LogConfig{PerDecision: true, Options: band}),
		"a model does not give":     fromLog(careful, mean, riskgym.LogConfig{Estimator: riskgym.Direct, Options: band}),
		"are for importance":        fromLog(careful, mean, riskgym.LogConfig{Estimator: riskgym.Direct, Clip: 2}),
		"of every action":           fromLog(riskgym.Column("propensity"), mean, riskgym.LogConfig{Estimator: riskgym.Direct}),
		"depend on each other":      evaluate(bold, riskgym.EvaluateConfig{Method: riskgym.Search, Options: band}),
		"does not do what":          evaluate(bold, riskgym.EvaluateConfig{Method: riskgym.Importance, Behavior: shy}),
		"needs --method is":         evaluate(bold, riskgym.EvaluateConfig{Behavior: coin}),
		"use --method mc":           evaluate(bold, riskgym.EvaluateConfig{Method: riskgym.Exact}),
		"cannot be shared":          evaluate(bold, riskgym.EvaluateConfig{Episodes: -1}),
		"it is nil":                 evaluate(nil, riskgym.EvaluateConfig{}),
		"policy is for":             evaluate(riskgym.Column("p"), riskgym.EvaluateConfig{}),
		"to plan on":                second(riskgym.Solve(ctx, newBet, cvar, riskgym.SolveConfig{})),
		"measure 1 is nil":          second(riskgym.Train(ctx, newBet, nil, riskgym.TrainConfig{})),
		"normal intervals":          second(riskgym.Train(ctx, newBet, cvar, riskgym.TrainConfig{Options: band})),
		"CVaR(2)":                   second(riskgym.Solve(ctx, must.Get(gridrisk.New(gridrisk.DefaultConfig())), riskmeasures.CVaR{Alpha: 2}, riskgym.SolveConfig{})),
	} {
		if !errors.Is(err, riskgym.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad input with %q", err, want)
		}
	}
}

func second[T any](_ T, err error) error { return err }
