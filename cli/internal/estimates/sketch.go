package estimates

import (
	"slices"

	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/riskmeasures"
)

// MaxSketched is the most policies that a report draws.
const MaxSketched = 8

// Details returns what a report draws of the table. It marks the tail of the first measure
// that has one, or else the worst 5%.
func (e *Table) Details(specs ...spec.Name) pages.Details {
	alpha, measures := 0.05, e.request.Measures
	for _, m := range slices.Backward(measures) {
		if tail, ok := riskmeasures.LowerTail(m.Measure); ok && tail < 1 {
			alpha = tail
		}
		specs = append(specs, m.Name)
	}
	d := pages.Details{Names: map[string]string{}}
	var titles []string
	var distributions []riskmeasures.Distribution
	for i, p := range e.policies {
		if p.Returns.Len() > 0 && !slices.Contains(titles, p.Name) {
			titles, distributions, specs = append(titles, p.Name), append(distributions, p.Returns), append(specs, e.request.Policies[i])
		}
		if p.Weights != nil {
			d.Weights = append(d.Weights, pages.NewWeights(p.Name, p.Weights))
		}
	}
	d.Returns = pages.NewReturns(titles, distributions, alpha)
	for _, n := range specs {
		if n.Short != n.Full {
			d.Names[n.Full] = n.Short
		}
	}
	for _, m := range measures {
		if cpt, ok := m.Measure.(riskmeasures.CPT); ok && len(d.Prospects) < MaxSketched {
			d.Prospects = append(d.Prospects, pages.NewProspect(m.Name.String(), cpt, d.Returns))
		}
	}
	return d
}
