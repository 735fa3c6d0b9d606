package pages

import (
	"math"

	"github.com/riskgym/riskgym/cli/internal/chart"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Prospect holds the curves of a CPT measure, as pairs of x and y.
type Prospect struct {
	Name       string       `json:"name"`
	Reference  float64      `json:"reference"`
	Utility    [][2]float64 `json:"utility"`
	GainWeight [][2]float64 `json:"gain_weight"`
	LossWeight [][2]float64 `json:"loss_weight"`
}

// NewProspect traces the curves, on both sides of the reference and as far as
// the returns reach.
func NewProspect(name string, m riskmeasures.CPT, returns []Returns) Prospect {
	const steps = 40
	p, reach := Prospect{Name: name, Reference: m.Reference}, 1.0
	if len(returns) > 0 {
		edges := returns[0].Edges
		reach = max(math.Abs(edges[0]-m.Reference), math.Abs(edges[len(edges)-1]-m.Reference))
	}
	add := func(curve *[][2]float64, x, y float64) {
		if finite(x) && finite(y) {
			*curve = append(*curve, [2]float64{x, y})
		}
	}
	for i := range steps + 1 {
		side := 2*float64(i)/steps - 1
		if gap := reach * side * side; side < 0 { // the points crowd where the curves bend
			add(&p.Utility, m.Reference-gap, -m.LossUtility(gap))
		} else {
			add(&p.Utility, m.Reference+gap, m.GainUtility(gap))
		}
		chance := (1 - math.Cos(math.Pi*float64(i)/steps)) / 2
		add(&p.GainWeight, chance, m.GainWeight(chance))
		add(&p.LossWeight, chance, m.LossWeight(chance))
	}
	return p
}

func (p Prospect) section() section {
	return section{Title: "How CPT judges outcomes", Lead: "The measure is " + clip(p.Name, 300) + ".", Figures: []figure{
		{Title: "Utility", Caption: "Returns above the reference are gains, and those below it losses.", Chart: chart.Chart{
			X: chart.Axis{Label: "return"}, Y: chart.Axis{Label: "utility"},
			Lines: []chart.Line{line("", p.Utility)}, Marks: []chart.Mark{{Name: "reference", X: p.Reference}},
		}},
		{Title: "Weights", Caption: "Where a curve lies above the diagonal, an outcome at least that extreme counts for more than its probability.", Chart: chart.Chart{
			X: chart.Axis{Label: "probability", Max: 1}, Y: chart.Axis{Label: "weight", Max: 1},
			Lines: []chart.Line{line("gains", p.GainWeight), line("losses", p.LossWeight), line("no weighting", [][2]float64{{0, 0}, {1, 1}})},
		}},
	}}
}

func line(name string, points [][2]float64) chart.Line {
	l := chart.Line{Name: name}
	for _, point := range points {
		l.X, l.Y = append(l.X, point[0]), append(l.Y, point[1])
	}
	return l
}
