package papers

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym/cli/internal/chart"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/selection"
)

func runLotteries(ctx context.Context, o Options) (r Result, err error) {
	err = addCorrectPicks(ctx, o, &r, "picks", "Lotteries", selection.Lotteries(), 1)
	return r, err
}

func runStaffing(ctx context.Context, o Options) (r Result, err error) {
	for i, best := range []int{19, 6} {
		utility := i + 1
		problem, err := selection.Staffing(utility)
		if err == nil {
			err = addCorrectPicks(ctx, o, &r, fmt.Sprint("utility-", utility), fmt.Sprint("Staffing, utility ", utility), problem, best)
		}
		if err != nil {
			return Result{}, err
		}
	}
	return r, nil
}

// addCorrectPicks adds a table and a chart of how often each rule picks best.
func addCorrectPicks(ctx context.Context, o Options, r *Result, name, title string, problem selection.Problem, best int) error {
	budgets, runs := []int{100, 300, 1000, 3000, 10_000}, 1000
	if o.Quick {
		budgets, runs = []int{100, 1000, 10_000}, 20
	}
	table := Table{
		Name: name, Title: title + ": share of right picks, its 95% interval, and the mean probability claimed",
		Columns: []string{"rule", "budget", "runs", "right", "lower", "upper", "claimed"},
	}
	plot := chart.Chart{Title: title, X: chart.Axis{Label: "budget", Log: true}, Y: chart.Axis{Label: "chance of a correct pick", Max: 1}}
	paperEUI := selection.Config{Rule: selection.EUI} // the paper's has no equal first stage
	var configs []selection.Config
	for _, rule := range selection.Rules() {
		configs = append(configs, selection.Config{Rule: rule, Initial: selection.DefaultConfig().Initial})
	}
	for _, config := range append(configs, paperEUI) {
		line := chart.Line{Name: config.Rule.String(), Markers: true}
		if config.Initial == 0 {
			line.Name += ", initial 0"
		}
		for _, config.Budget = range budgets {
			right, claimed, err := correctPicks(ctx, o, runs, problem, best, config)
			if err != nil {
				return err
			}
			table.Rows = append(table.Rows, []any{line.Name, config.Budget, runs, right.Value, right.Lower, right.Upper, claimed})
			line.X, line.Y = append(line.X, float64(config.Budget)), append(line.Y, right.Value)
			line.Low, line.High = append(line.Low, right.Lower), append(line.High, right.Upper)
		}
		plot.Lines = append(plot.Lines, line)
	}
	r.Tables, r.Charts = append(r.Tables, table), append(r.Charts, Chart{Name: name, Chart: plot})
	return nil
}

// correctPicks returns the share of right picks, with Wilson's interval, and the
// mean probability that the runs claimed.
func correctPicks(ctx context.Context, o Options, runs int, problem selection.Problem, best int, config selection.Config) (right riskmeasures.Estimate, claimed float64, err error) {
	results, err := repeat(ctx, o, runs, func(ctx context.Context, _ int, seed uint64) (selection.Result, error) {
		own := config
		own.Seed = seed
		return selection.Select(ctx, problem, own)
	})
	if err != nil {
		return right, 0, err
	}
	hits := make([]float64, runs)
	for i, result := range results {
		if claimed += result.Probability / float64(runs); result.Best == best {
			hits[i] = 1
		}
	}
	right, err = shareOf(hits)
	return right, claimed, err
}

// shareOf returns the share of ones among zeros and ones, with Wilson's 95% interval,
// which has a width even if they are all alike.
func shareOf(hits []float64) (riskmeasures.Estimate, error) {
	d, err := riskmeasures.FromSamples(hits)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	lower, upper := riskmeasures.Chance{Above: 1}.Interval(d, 0.95)
	return riskmeasures.Estimate{Value: d.Mean(), Lower: lower, Upper: upper}, nil
}
