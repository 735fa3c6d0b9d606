package pages

import (
	"math"
	"slices"

	"github.com/riskgym/riskgym/cli/internal/chart"
)

// Weights says how unevenly importance weights are spread.
type Weights struct {
	Name   string       `json:"name"`
	Shares [][2]float64 `json:"shares"` // a number of the heaviest episodes, and their percentage of all the weight
}

// NewWeights summarises weights, which it does not change.
func NewWeights(name string, weights []float64) Weights {
	w, sorted := Weights{Name: name}, slices.Clone(weights)
	slices.Sort(sorted)
	slices.Reverse(sorted)
	var total, sum float64
	for _, weight := range sorted {
		total += weight / sorted[0]
	}
	next, growth := 1.0, math.Pow(float64(len(sorted)), 1.0/60)
	for i, weight := range sorted {
		sum += weight / sorted[0]
		if count := float64(i + 1); (count >= next || i == len(sorted)-1) && finite(sum/total) {
			w.Shares, next = append(w.Shares, [2]float64{count, 100 * sum / total}), count*growth
		}
	}
	return w
}

func (s *single) weightsSection() section {
	weights := section{Title: "Importance weights"}
	if slices.ContainsFunc(s.Diagnostics, func(d diagnosis) bool { return d.Unsupported.defined() || d.LargestWeight != 1 || d.MeanWeight != 1 }) {
		weights.Table = &table{Names: 1, Head: []string{"policy", "effective samples", "in the tail", "largest weight", "mean weight", "no support"}}
		weights.Note = "Effective samples are how many plain episodes the weighted ones are worth. A mean weight far from 1 says that the episodes miss much of what the policy does."
		for _, d := range s.Diagnostics {
			tail, unsupported := "-", "-"
			if d.TailAlpha < 1 {
				tail = d.TailESS.String()
			}
			if d.Unsupported.defined() {
				unsupported = percent(float64(d.Unsupported))
			}
			weights.Table.Rows = append(weights.Table.Rows, []string{s.name(d.Policy), d.ESS.String(), tail, d.LargestWeight.String(), d.MeanWeight.String(), unsupported})
		}
	}
	for _, w := range s.details.Weights {
		var even [][2]float64
		for _, point := range w.Shares {
			even = append(even, [2]float64{point[0], 100 * point[0] / w.Shares[len(w.Shares)-1][0]})
		}
		weights.Figures = append(weights.Figures, figure{
			Title: w.Name, Caption: "The sooner the curve rises, the fewer episodes the values rest on.",
			Chart: chart.Chart{
				X: chart.Axis{Label: "number of the heaviest episodes", Log: true}, Y: chart.Axis{Label: "share of all weight (%)", Max: 102},
				Lines: []chart.Line{line("these weights", w.Shares), line("equal weights", even)},
			},
		})
	}
	return weights
}
