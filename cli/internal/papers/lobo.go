package papers

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/cli/internal/chart"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// The ways to sample the single state.
const (
	plainSampling = "Monte Carlo"
	paperSearch   = "search, as printed"
	pooledSearch  = "search, defaults"
)

// tailProblem is a measure of one action's reward, drawn from target.
type tailProblem struct {
	rewards, target []float64
	measure         riskmeasures.Measure
}

// tailEstimate is one run's estimate, and the probabilities of its last behavior policy.
type tailEstimate struct {
	value    float64
	behavior []float64
}

func runSingleState(ctx context.Context, o Options) (Result, error) {
	budgets, seeds := []float64{105, 420, 2100}, 200 // the paper's batch of 5 makes 105
	if o.Quick {
		budgets, seeds = []float64{105, 420}, 20
	}
	p := tailProblem{singlestate.DefaultConfig().Rewards, []float64{0.003, 0.097, 0.12, 0.78}, riskmeasures.CVaR{Alpha: 0.1}}
	returns, err := riskmeasures.FromWeights(p.rewards, p.target, riskmeasures.Probabilities)
	if err != nil {
		return Result{}, err
	}
	truth := p.measure.Value(returns)

	table := Table{Name: "error", Title: "Error in the estimate of CVaR 0.1",
		Columns: []string{"method", "episodes", "mse", "mse_stderr", "variance", "variance_stderr", "bias"}}
	shares := Table{Name: "behavior", Title: "Chance of each return, in the mean over the runs", Columns: []string{"policy", "episodes"}}
	episodes := chart.Axis{Label: "episodes, search included", Log: true}
	mse := chart.Chart{Title: "Single state: mean squared error of CVaR 0.1", X: episodes, Y: chart.Axis{Label: "mean squared error", Log: true}}
	variance := chart.Chart{Title: "Single state: variance of CVaR 0.1", X: episodes, Y: chart.Axis{Label: "variance", Log: true}}
	bars := chart.Chart{Title: fmt.Sprintf("Returns before and after a search of %v episodes", budgets[0]),
		X: chart.Axis{Label: "return"}, Y: chart.Axis{Label: "probability"}}
	for _, reward := range p.rewards {
		bars.X.Categories = append(bars.X.Categories, fmt.Sprint(reward))
		shares.Columns = append(shares.Columns, fmt.Sprint("return ", reward))
	}
	for _, method := range []string{plainSampling, paperSearch, pooledSearch} {
		lines := [2]chart.Line{{Name: method, X: budgets, Markers: true}, {Name: method, X: budgets, Markers: true}}
		for b, budget := range budgets {
			runs, err := repeat(ctx, o, seeds, func(ctx context.Context, _ int, seed uint64) (tailEstimate, error) {
				return p.estimate(ctx, method, int(budget), seed)
			})
			if err != nil {
				return Result{}, err
			}
			values, behavior := make([]float64, seeds), make([]float64, len(p.target))
			for i, run := range runs {
				values[i] = run.value
				floats.AddScaled(behavior, 1/float64(seeds), run.behavior)
			}
			row, mean := []any{method, int(budget)}, stat.Mean(values, nil)
			for k, centre := range []float64{truth, mean} {
				y, stderr := meanSquareAbout(centre, values)
				l := &lines[k]
				l.Y, l.Low, l.High = append(l.Y, y), append(l.Low, y-1.96*stderr), append(l.High, y+1.96*stderr)
				row = append(row, y, stderr)
			}
			table.Rows = append(table.Rows, append(row, mean-truth))
			if b == 0 {
				bars.Bars = append(bars.Bars, chart.Bars{Name: method, Y: behavior})
			}
			if b == 0 || b == len(budgets)-1 && method != plainSampling {
				row = []any{method, int(budget)}
				for _, share := range behavior {
					row = append(row, share)
				}
				shares.Rows = append(shares.Rows, row)
			}
		}
		mse.Lines, variance.Lines = append(mse.Lines, lines[0]), append(variance.Lines, lines[1])
	}
	return Result{
		Tables: []Table{table, shares},
		Charts: []Chart{{"mse", mse}, {"variance", variance}, {"behavior", bars}},
		Notes: []string{
			fmt.Sprintf("The true CVaR is %.4g. Each row is from %d runs, and bands are 95%% intervals.", truth, seeds),
			"Monte Carlo samples the target. A search's behavior policy is the one it saves, which is a fifth the target.",
		},
	}, nil
}

// meanSquareAbout returns the mean of (value - centre)², and its standard error.
func meanSquareAbout(centre float64, values []float64) (mean, stderr float64) {
	squares := make([]float64, len(values))
	for i, v := range values {
		squares[i] = (v - centre) * (v - centre)
	}
	mean, deviation := stat.MeanStdDev(squares, nil)
	return mean, deviation / math.Sqrt(float64(len(values)))
}

func (p tailProblem) estimate(ctx context.Context, method string, episodes int, seed uint64) (e tailEstimate, err error) {
	factory, err := singlestate.New(singlestate.Config{Rewards: p.rewards})
	if err != nil {
		return e, err
	}
	runner, err := rollout.New(ctx, factory, rollout.Config{Seed: seed, Workers: 1})
	if err != nil {
		return e, err
	}
	defer func() { err = errors.Join(err, runner.Close()) }()
	target, err := policy.Constant(runner.Spec(), p.target)
	if err != nil {
		return e, err
	}
	if method == plainSampling {
		returns, err := runner.Distribution(ctx, target, episodes)
		return tailEstimate{p.measure.Value(returns), p.target}, err
	}

	config := bpsr.DefaultConfig()
	config.Paper = method == paperSearch
	agent, err := bpsr.New(runner.Spec(), target, p.measure, config)
	if err != nil {
		return e, err
	}
	if _, err := agents.Train(ctx, agent, runner, agents.Config{Episodes: episodes}); err != nil {
		return e, err
	}
	returns, err := agent.Episodes().Sample(p.measure).Distribution()
	if err != nil {
		return e, err
	}
	chooser, ok := agent.Policy().Actor().(policy.Chooser)
	if !ok {
		return e, errors.New("the behavior policy gives no probabilities")
	}
	e = tailEstimate{p.measure.Value(returns), make([]float64, len(p.target))}
	return e, chooser.Probabilities(&env.TimeStep{}, e.behavior)
}
