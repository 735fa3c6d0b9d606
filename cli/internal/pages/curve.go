package pages

import (
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/cli/internal/chart"
)

const curvePoints = 150

// CurvePoint is the average of some neighbouring iterations.
type CurvePoint struct {
	Episodes  int     `json:"episodes"` // at the last of them
	Objective float64 `json:"objective"`
	Mean      float64 `json:"mean"`
}

// NewCurve averages a learning curve down to a few points, and leaves out those
// that are undefined.
func NewCurve(curve agents.Curve) (points []CurvePoint) {
	ended := 0
	curve = slices.DeleteFunc(slices.Clone(curve), func(p agents.Progress) bool { // one that ended no episode has no news
		before := ended
		ended = p.Episodes
		return ended == before
	})
	n := min(len(curve), curvePoints)
	for i := range n {
		var point CurvePoint
		part := curve[i*len(curve)/n : (i+1)*len(curve)/n]
		for _, p := range part {
			point.Episodes = p.Episodes
			point.Objective += p.Objective / float64(len(part))
			point.Mean += p.Mean / float64(len(part))
		}
		if finite(point.Objective) && finite(point.Mean) {
			points = append(points, point)
		}
	}
	return points
}

func curveFigure(points []CurvePoint, objective string) figure {
	var episodes, objectives, means []float64
	unit, label := 1.0, "episodes"
	if last := points[len(points)-1].Episodes; last >= 1e7 {
		unit, label = 1e6, "episodes (millions)"
	} else if last >= 1e4 {
		unit, label = 1e3, "episodes (thousands)"
	}
	for _, p := range points {
		episodes, objectives, means = append(episodes, float64(p.Episodes)/unit), append(objectives, p.Objective), append(means, p.Mean)
	}
	lines := []chart.Line{{Name: brief(objective), X: episodes, Y: objectives}}
	if objective != "mean" {
		lines = append(lines, chart.Line{Name: "mean", X: episodes, Y: means})
	}
	return figure{
		Title: "Learning curve", Caption: "From the training episodes, so it is noisy and is not a score.",
		Chart: chart.Chart{X: chart.Axis{Label: label}, Y: chart.Axis{Label: "value"}, Lines: lines},
	}
}
