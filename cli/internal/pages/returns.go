package pages

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/cli/internal/chart"
	"github.com/riskgym/riskgym/riskmeasures"
)

const bins = 50

// Returns is a histogram of one policy's returns.
type Returns struct {
	Name    string    `json:"name"`
	Edges   []float64 `json:"edges"`
	Shares  []float64 `json:"shares"`
	Outside float64   `json:"outside"` // the share beyond the edges
	Alpha   float64   `json:"alpha"`
	VaR     float64   `json:"var"`
	CVaR    float64   `json:"cvar"`
}

// NewReturns bins the distributions on the same edges, with the VaR and CVaR at
// alpha. It returns nil if the values are too extreme to draw.
func NewReturns(names []string, distributions []riskmeasures.Distribution, alpha float64) []Returns {
	all := make([]Returns, len(names))
	low, high, whole := math.Inf(1), math.Inf(-1), true
	for i, d := range distributions {
		r := Returns{Name: names[i], Alpha: alpha, VaR: riskmeasures.VaR{Alpha: alpha}.Value(d), CVaR: riskmeasures.CVaR{Alpha: alpha}.Value(d)}
		// The rarest outcomes would squeeze all the others into one bin.
		low, high = min(low, r.CVaR, d.Quantile(min(0.001, alpha/10))), max(high, r.VaR, d.Quantile(0.999))
		whole = whole && !slices.ContainsFunc(d.Values(), func(x float64) bool { return x != math.Round(x) })
		all[i] = r
	}
	if !(math.Abs(low) < 1e299 && math.Abs(high) < 1e299) {
		return nil
	}
	size := max(math.Abs(low), math.Abs(high))
	width := max((high-low)/(bins-1), 1e-9*size, 1e-290)
	switch {
	case whole: // each bin holds as many whole numbers
		width = math.Ceil(width)
		low = math.Floor(low) - 0.5
	case high == low:
		width = max(size/bins, width)
		fallthrough
	default:
		low -= width / 2
	}
	edges := make([]float64, int((high-low)/width)+2)
	for i := range edges {
		edges[i] = low + float64(i)*width
	}
	for i, d := range distributions {
		r, masses, total := &all[i], d.Masses(), d.Total()
		r.Edges, r.Shares = edges, make([]float64, len(edges)-1)
		for k, x := range d.Values() {
			if bin := (x - low) / width; bin >= 0 && bin < float64(len(r.Shares)) {
				r.Shares[int(bin)] += masses[k] / total
			} else {
				r.Outside += masses[k] / total
			}
		}
		if !finite(r.Outside) || !finite(slices.Max(r.Shares)) {
			return nil
		}
	}
	return all
}

func returnsSection(all []Returns) section {
	s, top := section{Title: "Distribution of returns"}, 0.0
	for _, r := range all {
		for _, share := range r.Shares {
			top = max(top, share)
		}
	}
	for _, r := range all {
		s.Note = fmt.Sprintf("VaR is the return that bounds the worst %s of outcomes, and CVaR is their mean.", percent(r.Alpha))
		heights := make([]float64, len(r.Shares))
		for i, share := range r.Shares {
			heights[i] = 100 * share
		}
		f := figure{Title: r.Name, Chart: chart.Chart{
			X: chart.Axis{Label: "return"}, Y: chart.Axis{Label: "share of outcomes (%)", Max: 105 * top},
			Histograms: []chart.Histogram{{Edges: r.Edges, Y: heights}},
			Marks:      []chart.Mark{{Name: "VaR " + value(r.VaR).String(), X: r.VaR}, {Name: "CVaR " + value(r.CVaR).String(), X: r.CVaR}},
		}}
		if r.Outside > 0 && r.Outside < 1e-5 {
			f.Caption = "Under 0.001% of outcomes lie beyond the axis; the values count them."
		} else if r.Outside > 0 {
			f.Caption = value(100*r.Outside).format(2) + "% of outcomes lie beyond the axis; the values count them."
		}
		s.Figures = append(s.Figures, f)
	}
	return s
}
