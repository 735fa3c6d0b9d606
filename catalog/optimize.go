package catalog

import (
	"context"

	"github.com/riskgym/riskgym/envs/traffic"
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

	// Concurrent says that the Simulator or Objective is safe for concurrent use, so
	// that the search may use --workers. Otherwise it runs on one goroutine.
	Concurrent bool

	// Close, if set, releases what New acquired. Such a problem is made twice:
	// once to check it, and once to run.
	Close func() error
}

func builtinOptimizeProblems() []OptimizeEntry {
	const measure, evaluations = "cpt:aversion=0.25", 1_000_000
	return []OptimizeEntry{
		{
			Entry:   Entry{Name: "normal", Summary: "mean and standard deviation of a normal reward, on a triangle"},
			Measure: measure, Evaluations: evaluations,
			New: func(context.Context, Values) (OptimizeProblem, error) {
				simulator, triangle := simopt.NormalTriangle()
				return OptimizeProblem{Domain: triangle.Domain(), Names: []string{"mean", "deviation"}, Simulator: simulator, Concurrent: true}, nil
			},
		},
		{
			Entry: Entry{Name: "skewnormal", Summary: "location and scale of a skew normal reward, on a triangle",
				Options: []Option{FloatOption("shape", 0.5, "skew; 0 gives a normal")}},
			Measure: measure, Evaluations: evaluations,
			New: func(_ context.Context, v Values) (OptimizeProblem, error) {
				simulator, triangle := simopt.SkewNormalTriangle(v.Float("shape"))
				return OptimizeProblem{Domain: triangle.Domain(), Names: []string{"location", "scale"}, Simulator: simulator, Concurrent: true}, nil
			},
		},
		optimizeTrafficEntry(),
		optimizeExecEntry(),
	}
}

func optimizeTrafficEntry() OptimizeEntry {
	return OptimizeEntry{
		Entry: Entry{
			Name: "traffic", Summary: "weights of a traffic signal, for the delay that it saves; an evaluation is an episode",
			Options: trafficOptions(),
		},
		Evaluations: 50_000,
		New: func(_ context.Context, v Values) (OptimizeProblem, error) {
			junction, err := traffic.NewJunction(trafficConfig(v), 1)
			if err != nil {
				return OptimizeProblem{}, err
			}
			low, high := traffic.Bounds()
			domain := simopt.Box{Low: low, High: high}.Domain()
			domain.Start = high
			return OptimizeProblem{
				Domain: domain, Names: traffic.WeightNames(), Concurrent: true,
				Objective: func(m riskmeasures.Measure) (simopt.Assessor, error) {
					return traffic.Objective{Junction: junction, Measure: m}, nil
				},
			}, nil
		},
	}
}
