package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/simopt"
)

// OptimizeEntry is a problem of the optimize command in a catalog. Its problem
// gives either a simulator's draws or, where the objective is not one measure of
// one sample, a whole objective: see [OptimizeProblem].
type OptimizeEntry struct {
	Entry

	Measure     string `json:"measure,omitempty"`     // spec of the default measure; "" for cpt
	Evaluations int    `json:"evaluations,omitempty"` // default budget; 0 for 100,000

	New func(context.Context, Values) (OptimizeProblem, error) `json:"-"`
}

// OptimizeProblem is what to maximise, and where. Set Simulator or Objective.
type OptimizeProblem struct {
	Domain simopt.Domain // such as simopt.Box{...}.Domain()
	Names  []string      // of the coordinates; optional

	// Simulator gives the draws to which --measure is applied.
	Simulator simopt.Simulator

	// Objective builds the whole objective from --measure, such as a weighted sum
	// of the measure over several kinds of outcome. Its Estimate serves the search
	// and its Assess the final error bar; neither may use more than n evaluations.
	Objective func(riskmeasures.Measure) (simopt.Assessor, error)

	// Close, if set, releases what New acquired. Such a problem is made twice:
	// once to check it, and once to run.
	Close func() error
}

// objective checks the problem, and returns what to maximise for a measure.
func (p OptimizeProblem) objective(m riskmeasures.Measure) (simopt.Assessor, error) {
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

func (e OptimizeEntry) notes() []string {
	return append(e.Entry.notes(), fmt.Sprintf("by default %s, with %s evaluations", e.measure(), grouped(e.evaluations())))
}

func (e OptimizeEntry) measure() string {
	if e.Measure == "" {
		return "cpt"
	}
	return e.Measure
}

func (e OptimizeEntry) evaluations() int {
	if e.Evaluations == 0 {
		return 100_000
	}
	return e.Evaluations
}

func builtinOptimizeProblems() []OptimizeEntry {
	const measure, evaluations = "cpt:aversion=0.25", 1_000_000
	return []OptimizeEntry{
		{
			Entry:   Entry{Name: "normal", Summary: "mean and standard deviation of a normal reward, on a triangle"},
			Measure: measure, Evaluations: evaluations,
			New: func(context.Context, Values) (OptimizeProblem, error) {
				simulator, triangle := simopt.NormalTriangle()
				return OptimizeProblem{Domain: triangle.Domain(), Names: []string{"mean", "deviation"}, Simulator: simulator}, nil
			},
		},
		{
			Entry: Entry{Name: "skewnormal", Summary: "location and scale of a skew normal reward, on a triangle",
				Options: []Option{FloatOption("shape", 0.5, "skew; 0 gives a normal")}},
			Measure: measure, Evaluations: evaluations,
			New: func(_ context.Context, v Values) (OptimizeProblem, error) {
				simulator, triangle := simopt.SkewNormalTriangle(v.Float("shape"))
				return OptimizeProblem{Domain: triangle.Domain(), Names: []string{"location", "scale"}, Simulator: simulator}, nil
			},
		},
		optimizeTrafficEntry(),
		optimizeExecEntry(),
	}
}
