package papers

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/cli/internal/chart"
	"github.com/riskgym/riskgym/decision"
)

const plantLimit = 3

func runPlant(ctx context.Context, o Options) (Result, error) {
	runs, budgets := 1000, []int{50, 100, 200, 500, 1000, 2000, 5000}
	if o.Quick {
		runs, budgets = 100, []int{50, 200, 1000}
	}
	table := Table{
		Name: "right", Title: fmt.Sprintf("Share of %d runs that pick the right action, with its 95%% Wilson interval", runs),
		Columns: []string{"penalty", "right action", "sampler", "samples", "share", "lower", "upper"},
	}
	var charts []Chart
	for _, penalty := range []int{2000, 200} {
		plant, right := decision.Plant(float64(penalty), plantLimit), 0
		if float64(penalty+1)*distuv.UnitNormal.Survival(plantLimit) > 1 {
			right = 1
		}
		plot := chart.Chart{
			Title: fmt.Sprintf("Penalty %d, where it is right to %s", penalty, plant.Actions[right]),
			X:     chart.Axis{Label: "samples", Log: true}, Y: chart.Axis{Label: "chance of the right action", Max: 1},
		}
		for sampler, name := range []string{decision.Calibrated: "calibrated", decision.Plain: "plain"} {
			line := chart.Line{Name: name, Markers: true}
			for _, samples := range budgets {
				hits, err := repeat(ctx, o, runs, func(ctx context.Context, _ int, seed uint64) (float64, error) {
					r, err := decision.Decide(ctx, plant, decision.Config{Sampler: decision.Sampler(sampler), Samples: samples, Seed: seed})
					if r.Best != right {
						return 0, err
					}
					return 1, err
				})
				if err != nil {
					return Result{}, err
				}
				estimate, err := shareOf(hits)
				if err != nil {
					return Result{}, err
				}
				share, low, high := estimate.Value, estimate.Lower, estimate.Upper
				table.Rows = append(table.Rows, []any{penalty, plant.Actions[right], name, samples, share, low, high})
				line.X, line.Y = append(line.X, float64(samples)), append(line.Y, share)
				line.Low, line.High = append(line.Low, low), append(line.High, high)
			}
			plot.Lines = append(plot.Lines, line)
		}
		charts = append(charts, Chart{Name: fmt.Sprint("penalty-", penalty), Chart: plot})
	}
	densities, err := plantDensities()
	return Result{
		Tables: []Table{table}, Charts: append(charts, densities),
		Notes: []string{
			"The paper has no experiment; the plant stands in for one. Samples include the burn-in.",
			"A chain that sees no failure picks run, so at penalty 200 the plain sampler is often right without evidence.",
		},
	}, err
}

// plantDensities draws the load's density beside the paper's calibrated one.
func plantDensities() (Chart, error) {
	const points, low, high = 1001, -4.0, 6.0
	plant, utilities := decision.Plant(2000, plantLimit), make([]float64, 2)
	loads := floats.Span(make([]float64, points), low, high)
	plain, calibrated := make([]float64, points), make([]float64, points)
	for i, load := range loads {
		if err := plant.Utilities([]float64{load}, utilities); err != nil {
			return Chart{}, err
		}
		plain[i] = distuv.UnitNormal.Prob(load)
		calibrated[i] = plain[i] * decision.Spread(utilities)
	}
	floats.Scale((points-1)/(high-low)/floats.Sum(calibrated), calibrated)
	return Chart{Name: "densities", Chart: chart.Chart{
		Title: "The two densities at penalty 2000, before the floor is added",
		X:     chart.Axis{Label: "load"}, Y: chart.Axis{Label: "density"},
		Lines: []chart.Line{{Name: "calibrated", X: loads, Y: calibrated}, {Name: "plain", X: loads, Y: plain}},
		Marks: []chart.Mark{{Name: "limit", X: plantLimit}},
	}}, nil
}
