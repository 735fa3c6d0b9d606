package bpsr

import (
	"context"
	"errors"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// family is the behavior policies among which the search moves. With an index to
// observe they are the target tilted by a table. Without one they are the target
// with other parameters or, if it has none, tilted by a linear policy.
type family struct {
	target policy.Policy
	guide  policy.Trainable // nil if the target's own parameters move
	lists  bool             // whether the target lists its probabilities
}

func newFamily(problem env.Spec, target policy.Policy) (f family, err error) {
	_, chooses := target.Actor().(policy.Chooser)
	_, trainable := target.(policy.Trainable)
	f = family{target: target, lists: chooses && problem.Action.Count > 0}
	switch {
	case f.lists && problem.Observation.Count > 0:
		f.guide, err = policy.NewTabular(problem, policy.TabularConfig{})
	case trainable:
	case f.lists:
		f.guide, err = policy.NewLinear(problem, policy.LinearConfig{})
	default:
		err = errors.New("the target has neither parameters nor a list of probabilities, so there is nothing to search over")
	}
	return f, err
}

// origin returns the member that acts as the target does. The batch gives the
// scale of the observations.
func (f family) origin(batch *env.Trajectories) (policy.Trainable, error) {
	if f.guide == nil {
		return f.target.(policy.Trainable), nil
	}
	guide, err := policy.Calibrate(f.guide, batch)
	if err != nil {
		return nil, err
	}
	return policy.Tilt(f.target, guide)
}

// explore mixes p with uniform, where the actions are discrete.
func (f family) explore(p policy.Policy, share float64) (policy.Policy, error) {
	if !f.lists {
		return p, nil
	}
	return policy.Explore(p, share)
}

// fit returns a member under which the episodes, each counted by its weight, are
// likely. The target's episodes have the given mean length.
func (f family) fit(ctx context.Context, batch *env.Trajectories, weights []float64, length float64) (policy.Trainable, error) {
	origin, err := f.origin(batch)
	if err != nil {
		return nil, err
	}
	if table, ok := f.guide.(policy.Table); ok {
		return fitTable(origin, table, batch, bySteps(batch, weights), length)
	}
	return fitNetwork(ctx, origin, batch, weights)
}

// bySteps gives each step the weight of its episode.
func bySteps(batch *env.Trajectories, weights []float64) []float64 {
	out := make([]float64, len(batch.Steps))
	for e, episode := range batch.Episodes {
		for i := episode.Start; i < episode.End; i++ {
			out[i] = weights[e]
		}
	}
	return out
}
