package papers

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/cli/internal/chart"
	"github.com/riskgym/riskgym/envs/traffic"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/simopt"
)

// The objectives, and so the signals that are trained for them.
const (
	trafficAverage = iota
	trafficUtility
	trafficCPT
	trafficGoals
)

// trafficSignals names the trained signals, and then the two untrained ones.
var trafficSignals = [...]string{"average", "utility", "cpt", "start", "fixed"}

func trafficMeasures() [trafficGoals]riskmeasures.Measure {
	utility := riskmeasures.DefaultCPT()
	utility.GainWeight, utility.LossWeight = riskmeasures.IdentityWeight, riskmeasures.IdentityWeight
	return [...]riskmeasures.Measure{riskmeasures.Mean{}, utility, riskmeasures.DefaultCPT()}
}

// trafficScore is how one signal did on fresh episodes.
type trafficScore struct {
	values            [trafficGoals]float64
	delays            [traffic.Paths]float64
	seconds, vehicles []float64 // the histogram of the first path
}

// trafficRuns has, for each independent run, a score for each of trafficSignals.
type trafficRuns [][]trafficScore

func runTraffic(ctx context.Context, o Options) (Result, error) {
	count, budget, fresh := 8, 10_000, 1000
	if o.Quick {
		count, budget, fresh = 3, 1000, 100
	}
	junction, err := traffic.NewJunction(traffic.DefaultConfig(), 1)
	if err != nil {
		return Result{}, err
	}
	var runs trafficRuns
	runs, err = repeat(ctx, o, count, func(ctx context.Context, _ int, seed uint64) ([]trafficScore, error) {
		signals, err := trainSignals(ctx, junction, budget, seed)
		if err != nil {
			return nil, err
		}
		scores := make([]trafficScore, len(signals))
		for i, signal := range signals {
			if scores[i], err = scoreSignal(ctx, junction, signal, fresh, rng.New(seed).Uint64()); err != nil {
				return nil, err
			}
		}
		return scores, nil
	})
	if err != nil {
		return Result{}, err
	}
	paths, bars := runs.paths(junction)
	return Result{
		Tables: []Table{runs.values(), runs.leads(), paths},
		Charts: []Chart{bars, runs.histogram()},
		Notes: []string{
			fmt.Sprintf("Each of %d runs trains every signal by SPSA on %d episodes, and scores them all on the same %d fresh ones. "+
				"The 95%% intervals are over the runs, so they include the luck of training.", count, budget, fresh),
			runs.verdict(),
		},
	}, nil
}

// trainSignals returns the signals in the order of trafficSignals.
func trainSignals(ctx context.Context, junction *traffic.Junction, budget int, seed uint64) ([]traffic.Signal, error) {
	low, high := traffic.Bounds()
	domain, config := simopt.Box{Low: low, High: high}.Domain(), simopt.DefaultSPSAConfig()
	domain.Start, config.Seed = high, seed
	var signals []traffic.Signal
	for _, measure := range trafficMeasures() {
		spsa, err := simopt.NewSPSA(domain, config)
		if err != nil {
			return nil, err
		}
		objective := traffic.Objective{Junction: junction, Measure: measure}
		end, err := simopt.Maximize(ctx, spsa, objective, simopt.Config{Budget: simopt.Budget{Total: budget}})
		if err != nil {
			return nil, err
		}
		signal, err := traffic.Boltzmann(end.Point)
		if err != nil {
			return nil, err
		}
		signals = append(signals, signal)
	}
	start, err := traffic.Boltzmann(high)
	return append(signals, start, traffic.Fixed()), err
}

func scoreSignal(ctx context.Context, junction *traffic.Junction, signal traffic.Signal, episodes int, key uint64) (score trafficScore, err error) {
	delays, err := junction.Run(ctx, signal, episodes, key)
	if err != nil {
		return score, err
	}
	for goal, measure := range trafficMeasures() {
		if score.values[goal], err = delays.Value(measure); err != nil {
			return score, err
		}
	}
	for path := range traffic.Paths {
		score.delays[path] = stat.Mean(delays.Histogram(path))
	}
	score.seconds, score.vehicles = delays.Histogram(0)
	return score, nil
}

// interval returns the mean of a figure over the runs, and the half-width of
// Student's 95% interval.
func (r trafficRuns) interval(figure func([]trafficScore) float64) (mean, margin float64) {
	figures := make([]float64, len(r))
	for i, run := range r {
		figures[i] = figure(run)
	}
	n := float64(len(r))
	mean, deviation := stat.MeanStdDev(figures, nil)
	return mean, distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * deviation / math.Sqrt(n)
}

func (r trafficRuns) values() Table {
	table := Table{
		Name: "values", Title: "Delay saved against the fixed signal; higher is better",
		Columns: []string{"signal", "objective", "value", "lower", "upper"},
	}
	for signal, name := range trafficSignals {
		for goal := range trafficGoals {
			mean, margin := r.interval(func(run []trafficScore) float64 { return run[signal].values[goal] })
			table.Rows = append(table.Rows, []any{name, trafficSignals[goal], mean, mean - margin, mean + margin})
		}
	}
	return table
}

// lead returns by how much the signal trained for a goal beats a rival at it.
func (r trafficRuns) lead(goal, rival int) (mean, margin float64, finding string) {
	mean, margin = r.interval(func(run []trafficScore) float64 { return run[goal].values[goal] - run[rival].values[goal] })
	switch {
	case mean > margin:
		return mean, margin, "ahead"
	case mean < -margin:
		return mean, margin, "behind"
	}
	return mean, margin, "unresolved"
}

func (r trafficRuns) leads() Table {
	table := Table{
		Name: "leads", Title: "Lead of each signal on its own objective, paired",
		Columns: []string{"objective", "rival", "lead", "lower", "upper", "finding"},
	}
	for goal := range trafficGoals {
		for rival := range trafficGoals {
			if rival != goal {
				mean, margin, finding := r.lead(goal, rival)
				table.Rows = append(table.Rows, []any{trafficSignals[goal], trafficSignals[rival], mean, mean - margin, mean + margin, finding})
			}
		}
	}
	return table
}

// verdict judges the paper's Table I, in which the signals trained for the
// average and for CPT each beat the other on their own objective.
func (r trafficRuns) verdict() string {
	_, _, average := r.lead(trafficAverage, trafficCPT)
	_, _, cpt := r.lead(trafficCPT, trafficAverage)
	verdict := "is neither confirmed nor contradicted"
	switch {
	case average == "behind" || cpt == "behind":
		verdict = "does not hold"
	case average == "ahead" && cpt == "ahead":
		verdict = "holds"
	}
	return fmt.Sprintf("The paper's ordering %s: on the average, the average signal against the CPT signal is %s; "+
		"on CPT, the CPT signal against the average signal is %s.", verdict, average, cpt)
}

func (r trafficRuns) paths(junction *traffic.Junction) (Table, Chart) {
	table := Table{Name: "paths", Title: "Mean delay on each path, in seconds", Columns: []string{"path", "fixed"}}
	plot := chart.Chart{Title: table.Title, Y: chart.Axis{Label: "seconds"}, Width: 900}
	fixed := chart.Points{Name: "fixed"}
	for _, name := range trafficSignals[:trafficGoals] {
		table.Columns = append(table.Columns, name, name+" margin")
		plot.Bars = append(plot.Bars, chart.Bars{Name: name})
	}
	for path := range traffic.Paths {
		row := []any{traffic.PathName(path), junction.Baseline(path)}
		for signal := range trafficGoals {
			mean, margin := r.interval(func(run []trafficScore) float64 { return run[signal].delays[path] })
			row = append(row, mean, margin)
			bars := &plot.Bars[signal]
			bars.Y, bars.Low, bars.High = append(bars.Y, mean), append(bars.Low, mean-margin), append(bars.High, mean+margin)
		}
		table.Rows = append(table.Rows, row)
		plot.X.Categories = append(plot.X.Categories, traffic.PathName(path))
		fixed.X, fixed.Y = append(fixed.X, float64(path)), append(fixed.Y, junction.Baseline(path))
	}
	plot.Points = []chart.Points{fixed}
	return table, Chart{Name: "paths", Chart: plot}
}

// histogram pools the runs' delays on the first path, in bins of one step.
func (r trafficRuns) histogram() Chart {
	const width = 8
	plot := chart.Chart{
		Title: "Delays on the path " + traffic.PathName(0),
		X:     chart.Axis{Label: "seconds"}, Y: chart.Axis{Label: "share of vehicles"},
	}
	for signal, name := range trafficSignals[:trafficGoals] {
		h := chart.Histogram{Name: name, Edges: []float64{0}}
		for _, run := range r {
			for i, seconds := range run[signal].seconds {
				bin := int(seconds / width)
				for len(h.Y) <= bin {
					h.Y, h.Edges = append(h.Y, 0), append(h.Edges, float64(width*len(h.Edges)))
				}
				h.Y[bin] += run[signal].vehicles[i]
			}
		}
		floats.Scale(1/floats.Sum(h.Y), h.Y)
		plot.Histograms = append(plot.Histograms, h)
	}
	return Chart{Name: "histogram", Chart: plot}
}
