package optimize

import (
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/simopt"
)

// objectiveOf checks the problem, and returns what to maximise for a measure.
func objectiveOf(p catalog.OptimizeProblem, m riskmeasures.Measure) (simopt.Assessor, error) {
	switch err := p.Domain.Validate(); {
	case err != nil:
		return nil, err
	case len(p.Names) > 0 && len(p.Names) != len(p.Domain.Start):
		return nil, fmt.Errorf("it has %d names for %d coordinates", len(p.Names), len(p.Domain.Start))
	case (p.Simulator == nil) == (p.Objective == nil):
		return nil, errors.New("it must have either a Simulator or an Objective")
	case p.Objective != nil:
		return p.Objective(m)
	}
	return simopt.Risk{Simulator: p.Simulator, Measure: m}, nil
}

// MeasureOf returns the spec of a problem's default measure.
func MeasureOf(e catalog.OptimizeEntry) string {
	if e.Measure == "" {
		return "cpt"
	}
	return e.Measure
}

// EvaluationsOf returns a problem's default budget.
func EvaluationsOf(e catalog.OptimizeEntry) int {
	if e.Evaluations == 0 {
		return 100_000
	}
	return e.Evaluations
}
