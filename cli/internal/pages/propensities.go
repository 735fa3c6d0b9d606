package pages

import (
	"fmt"

	"github.com/riskgym/riskgym/cli/internal/chart"
)

type propensityFit struct {
	Model            string
	LogLoss          value `json:"log_loss"`
	ConstantLogLoss  value `json:"constant_log_loss"`
	LoggedLogLoss    value `json:"logged_log_loss"`
	LoggedFactor     value `json:"logged_factor"`
	CalibrationError value `json:"calibration_error"`
	Calibration      []struct{ Pairs, Estimated, Observed, StdErr float64 }
}

func (f *propensityFit) section() section {
	if f == nil || len(f.Calibration) == 0 {
		return section{}
	}
	s := section{
		Title: "Estimated propensities",
		Note:  "Each step is predicted by a model that has not seen it. A lower log loss is better.",
		Table: &table{
			Names: 1, Head: []string{"model", "log loss", "of constant shares", "calibration error"},
			Rows: [][]string{{clip(f.Model, 300), f.LogLoss.String(), f.ConstantLogLoss.String(), fmt.Sprintf("%.2g%%", 100*float64(f.CalibrationError))}},
		},
	}
	if f.LoggedFactor.defined() {
		s.Note += fmt.Sprintf(" The estimates replace the log's own propensities, which have a log loss of %v and typically differ by a factor of %.2f.",
			f.LoggedLogLoss, float64(f.LoggedFactor))
	}
	taken, counts, ranges := chart.Points{Name: "taken"}, chart.Bars{}, chart.Axis{Label: "estimated propensity (%), the mean of each bin"}
	right := chart.Line{Name: "if the estimates are right", X: []float64{0}, Y: []float64{0}, Low: []float64{0}, High: []float64{0}}
	for _, bin := range first(f.Calibration, 100) {
		x, noise := 100*bin.Estimated, 200*bin.StdErr
		taken.X, taken.Y = append(taken.X, x), append(taken.Y, 100*bin.Observed)
		right.X, right.Y = append(right.X, x), append(right.Y, x)
		right.Low, right.High = append(right.Low, max(x-noise, 0)), append(right.High, min(x+noise, 100))
		counts.Y, ranges.Categories = append(counts.Y, bin.Pairs), append(ranges.Categories, fmt.Sprintf("%.2g", min(x, 99)))
	}
	s.Figures = []figure{{
		Title: "Calibration", Caption: "How often actions were taken, by their estimates. The band is two standard errors.",
		Chart: chart.Chart{
			X: chart.Axis{Label: "estimated propensity (%)"}, Y: chart.Axis{Label: "share taken (%)"},
			Lines: []chart.Line{right}, Points: []chart.Points{taken},
		},
	}, {
		Title: "Overlap", Caption: "Every allowed action of every step. The log says little of those with an estimate near 0.",
		Chart: chart.Chart{X: ranges, Y: chart.Axis{Label: "pairs of a step and an action"}, Bars: []chart.Bars{counts}},
	}}
	return s
}
