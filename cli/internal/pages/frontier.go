package pages

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/chart"
)

// Trade is what the page of a frontier shows.
type Trade struct {
	Env, Measure, Basis string
	Points              []TradePoint // from the best mean to the best value; at least one
	Warnings            []string
}

// TradePoint is one policy of a trade.
type TradePoint struct {
	Name        string
	Mean, Value riskgym.Estimate
}

// Frontier returns the page of a trade between the mean and a measure.
func Frontier(command string, t Trade) ([]byte, error) {
	measure := brief(t.Measure)
	p := &page{Title: "The price of safety: " + clip(t.Env, 300), Answer: t.answer(), Command: command}
	p.Basis = t.Basis + " Values are rewards: higher is better."
	for _, warning := range first(t.Warnings, 10*maxMessages) {
		p.Warnings = append(p.Warnings, clip(warning, 2000))
	}
	curve, caption := chart.Points{}, "Each marker is a policy. The line only joins them."
	values := &table{Names: 1, Head: []string{"policy", "mean", clip(t.Measure, 300), "price"}}
	for i, point := range t.Points {
		mean, v, price := point.Mean, point.Value, ""
		if i > 0 {
			before := t.Points[i-1]
			price = value((before.Mean.Value - mean.Value) / (v.Value - before.Value.Value)).format(2)
		}
		values.Rows = append(values.Rows, []string{point.Name, withInterval(mean), withInterval(v), price})
		curve.X, curve.Y = append(curve.X, v.Value), append(curve.Y, mean.Value)
		curve.Low, curve.High = append(curve.Low, end(mean, mean.Lower)), append(curve.High, end(mean, mean.Upper))
		curve.Left, curve.Right = append(curve.Left, end(v, v.Lower)), append(curve.Right, end(v, v.Upper))
		if !mean.Exact || !v.Exact {
			caption = "Each marker is a policy, with its intervals. The line only joins them."
		}
	}
	p.add(section{Title: "Frontier", Figures: []figure{{Caption: caption, Chart: chart.Chart{
		X: chart.Axis{Label: measure + " (safer to the right)"}, Y: chart.Axis{Label: "mean"},
		Lines: []chart.Line{{X: curve.X, Y: curve.Y}}, Points: []chart.Points{curve},
	}}}})
	p.add(section{Title: "Policies", Table: values, Note: "The price is the mean given up for each unit of " + measure + " gained, from the row above. Each policy is in the folder of its name."})
	return p.html()
}

// end returns an end of an error bar, or NaN if the estimate needs none.
func end(e riskgym.Estimate, x float64) float64 {
	if e.Exact {
		return math.NaN()
	}
	return x
}

func (t Trade) answer() string {
	bold, safe := t.Points[0], t.Points[len(t.Points)-1]
	answer := fmt.Sprintf("On %s, raising %s from %v to %v lowers the mean from %v to %v", brief(t.Env), brief(t.Measure),
		value(bold.Value.Value), value(safe.Value.Value), value(bold.Mean.Value), value(safe.Mean.Value))
	if len(t.Points) == 1 {
		answer = fmt.Sprintf("On %s, one policy is the best found in both the mean, %v, and %s, %v", brief(t.Env), value(bold.Mean.Value), brief(t.Measure), value(bold.Value.Value))
	}
	return answer + (&single{result: result{Warnings: t.Warnings}}).caution()
}

func withInterval(e riskgym.Estimate) string {
	shown := estimate{Value: value(e.Value), Lower: value(e.Lower), Upper: value(e.Upper)}
	if e.Exact {
		return shown.number()
	}
	return shown.number() + " (" + shown.interval() + ")"
}
