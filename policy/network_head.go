package policy

import (
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
)

// head turns the outputs of a network into a distribution over actions.
type head interface {
	outputs() int
	actor(*network) Actor

	// start returns the first values of the head's own parameters: none, or one
	// for each output.
	start() []float64

	// check returns an error unless the action could be taken at the step.
	check(step *env.TimeStep, a env.Action) error

	// scorer returns the log-likelihood of steps that have been checked.
	scorer(steps *env.Trajectories) nn.Head
}

func newHead(actions env.Space) (head, error) {
	if err := actions.Validate(); err != nil {
		return nil, fmt.Errorf("the action space: %w", err)
	}
	switch {
	case actions.Dim() == 0:
		return categorical(actions.Count), nil
	case actions.Count == 0:
		return newGaussian(actions), nil
	}
	return nil, fmt.Errorf("a policy needs discrete actions or a box, but they are %s", actions)
}
