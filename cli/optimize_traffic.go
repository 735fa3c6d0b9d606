package cli

import (
	"context"

	"github.com/riskgym/riskgym/envs/traffic"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/simopt"
)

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
				Domain: domain, Names: traffic.WeightNames(),
				Objective: func(m riskmeasures.Measure) (simopt.Assessor, error) {
					return traffic.Objective{Junction: junction, Measure: m}, nil
				},
			}, nil
		},
	}
}
