package riskgym_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/riskmeasures"
)

// wager offers a sure 1, or a coin that pays -2 or 12. Betting with the chance p has the mean
// 1 + 4p, and the worse half of its returns has the mean 1 - 3p.
func wager(horizon int, discount float64) env.Factory {
	const rows = "state,action,next_state,probability,reward\ns,keep,s,1,1\ns,bet,s,0.5,-2\ns,bet,s,0.5,12"
	table := must.Get(tabular.ReadTableFrom(strings.NewReader(rows), "wager"))
	return must.Get(tabular.New(tabular.Config{Table: table, Start: "s", Horizon: horizon, Discount: discount}))
}

func modelHidden(factory env.Factory) env.Factory {
	return func(ctx context.Context) (env.Env, error) {
		made, err := factory(ctx)
		return struct{ env.Env }{made}, err
	}
}

var worseHalf = riskmeasures.CVaR{Alpha: 0.5}

func ExampleFrontier() {
	grid, _ := gridrisk.New(gridrisk.DefaultConfig())
	trade, err := riskgym.Frontier(context.Background(), grid, riskmeasures.CVaR{Alpha: 0.05}, riskgym.FrontierConfig{Points: 3})
	if err != nil {
		panic(err)
	}
	for _, p := range trade.Points {
		fmt.Printf("mean %.2f, CVaR %.2f\n", p.Mean.Value, p.Value.Value)
	}
	// Output:
	// mean 11.58, CVaR -26.97
	// mean 10.82, CVaR -5.39
	// mean 9.38, CVaR 5.98
}

func TestSolveUnderAFloor(t *testing.T) {
	solve := func(floor float64) (riskgym.Plan, error) {
		return riskgym.Solve(t.Context(), wager(1, 1), riskmeasures.Mean{}, riskgym.SolveConfig{SubjectTo: []riskgym.Floor{{Measure: worseHalf, AtLeast: floor}}})
	}
	for floor, want := range map[float64]float64{-9: 5, -0.5: 3, 0: 7.0 / 3, 1: 1} {
		if plan := must.Get(solve(floor)); math.Abs(plan.Value-want) > 1e-9 || !plan.Optimal || plan.Floors[0].Verdict != riskgym.Met || len(plan.Warnings) > 0 {
			t.Errorf("floor %v: got %v, want %v", floor, plan, want)
		}
	}
	_, err := solve(1.001)
	if high, ok := errors.AsType[*riskgym.UnreachableError](err); !ok || high.Best.Value != 1 || !high.Proven || errors.Is(err, riskgym.ErrInput) {
		t.Errorf("got %v, want an error that gives the best value, 1", err)
	}
}

func TestPlannedFrontierIsEven(t *testing.T) {
	trade := must.Get(riskgym.Frontier(t.Context(), wager(1, 1), worseHalf, riskgym.FrontierConfig{Points: 5}))
	for i, p := range trade.Points {
		if bet := 1 - float64(i)/4; math.Abs(p.Mean.Value-1-4*bet) > 1e-9 || math.Abs(p.Value.Value-1+3*bet) > 1e-9 {
			t.Errorf("point %d should bet with the chance %v:\n%v", i+1, bet, trade)
		}
	}
	if len(trade.Points) != 5 || !trade.Optimal || trade.Trained {
		t.Errorf("want 5 optimal plans:\n%v", trade)
	}
}

func TestTrainedFrontier(t *testing.T) {
	var first riskgym.Tradeoff
	for _, workers := range []int{1, 3} {
		config := riskgym.FrontierConfig{Options: riskgym.Options{Workers: workers}, Points: 5}
		trade := must.Get(riskgym.Frontier(t.Context(), modelHidden(wager(1, 1)), worseHalf, config))
		if workers == 1 {
			first = trade
		} else if !reflect.DeepEqual(trade.Policies, first.Policies) {
			t.Errorf("one worker gave\n%v\nand three\n%v", first, trade)
		}
	}
	if len(first.Points) != 5 || !first.Trained || first.Optimal {
		t.Fatalf("want 5 trained policies:\n%v", first)
	}
	for i, p := range first.Points {
		// No step along the line may be more than twice the even one.
		if i > 0 && first.Points[i-1].Mean.Value-p.Mean.Value > 2 || p.Mean.Exact ||
			math.Abs((p.Mean.Value-1)/4-(1-p.Value.Value)/3) > p.Mean.StdErr+p.Value.StdErr*4/3+1e-9 {
			t.Errorf("point %d is off the line, or far from the one before:\n%v", i+1, first)
		}
	}
	if first.Points[0].Mean.Upper < 4.8 || first.Points[4].Value.Upper < 0.85 {
		t.Errorf("the ends should be near a mean of 5 and a CVaR of 1:\n%v", first)
	}
}

// BenchmarkFrontierOnTwoCores reports how much faster two workers are than one.
func BenchmarkFrontierOnTwoCores(b *testing.B) {
	grid := must.Get(gridrisk.New(gridrisk.DefaultConfig()))
	for name, factory := range map[string]env.Factory{"planned": wager(150, 1), "trained": modelHidden(grid)} {
		b.Run(name, func(b *testing.B) {
			var spent [2]time.Duration
			for b.Loop() {
				for i := range spent {
					start := time.Now()
					must.Get(riskgym.Frontier(b.Context(), factory, riskmeasures.CVaR{Alpha: 0.05}, riskgym.FrontierConfig{Options: riskgym.Options{Workers: i + 1}, Episodes: 50_000}))
					spent[i] += time.Since(start)
				}
			}
			b.ReportMetric(float64(spent[0])/float64(spent[1]), "speedup")
		})
	}
}
