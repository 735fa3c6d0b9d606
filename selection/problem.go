package selection

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

// Problem is a set of alternatives, and a way to sample them.
type Problem struct {
	Alternatives []Alternative
	Simulator    Simulator
}

// Alternative is one of the things to choose from.
type Alternative struct {
	Name  string
	Model Model
}

// Simulator draws outcomes, which must be independent within and between
// alternatives. It is called from one goroutine.
type Simulator interface {
	// Sample fills outcomes with draws of an alternative. Each call has its own seed.
	Sample(ctx context.Context, alternative int, seed uint64, outcomes []float64) error
}

// SimulatorFunc is a Simulator that draws one outcome at a time.
type SimulatorFunc func(alternative int, r *rng.Stream) (float64, error)

// Sample implements Simulator.
func (f SimulatorFunc) Sample(ctx context.Context, alternative int, seed uint64, outcomes []float64) (err error) {
	i := 0
	defer func() {
		if cause := recover(); cause != nil {
			err = drawError{fmt.Errorf("the simulator panicked: %v", cause), i}
		}
	}()
	for r := rng.New(seed); i < len(outcomes); i++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if outcomes[i], err = f(alternative, r); err != nil {
			return drawError{err, i}
		}
	}
	return nil
}

// drawError is the fault of one draw in a batch.
type drawError struct {
	error
	index int
}

// Policies is a Simulator whose outcomes are the returns of episodes. Their
// random numbers come from the runner's seed. Where the environment has a model,
// [Select] first refuses a policy that fails [exact.CheckPolicy].
type Policies struct {
	Runner   *rollout.Runner
	Policies []policy.Policy // one for each alternative
}

// Sample implements Simulator.
func (p Policies) Sample(ctx context.Context, alternative int, _ uint64, outcomes []float64) error {
	if p.Runner == nil || alternative >= len(p.Policies) {
		return errors.New("it needs a runner and a policy")
	}
	returns, err := p.Runner.Returns(ctx, p.Policies[alternative], len(outcomes))
	copy(outcomes, returns)
	return err
}

// checker is a simulator that can tell beforehand that an alternative may fail.
type checker interface {
	check(ctx context.Context, alternative int) error
}

func (p Policies) check(ctx context.Context, alternative int) error {
	if p.Runner != nil && alternative < len(p.Policies) {
		if model, ok := p.Runner.Model(); ok {
			return exact.CheckPolicy(ctx, model, p.Policies[alternative])
		}
	}
	return nil
}

func (p Problem) validate() error {
	if len(p.Alternatives) < 2 {
		return fmt.Errorf("selection: a choice needs at least 2 alternatives, and the problem has %d", len(p.Alternatives))
	}
	if p.Simulator == nil {
		return errors.New("selection: the problem has no Simulator")
	}
	for i, a := range p.Alternatives {
		if a.Model == nil {
			return p.blame(i, errors.New("it has no Model"))
		}
		if err := a.Model.validate(); err != nil {
			return p.blame(i, err)
		}
	}
	return nil
}

// keeps reports whether any model keeps its outcomes.
func (p Problem) keeps() bool {
	return slices.ContainsFunc(p.Alternatives, func(a Alternative) bool { return a.Model != nil && a.Model.keep() })
}

func (p Problem) label(i int) string {
	return fmt.Sprintf("alternative %d (%q)", i, p.Alternatives[i].Name)
}

func (p Problem) blame(i int, err error) error {
	return fmt.Errorf("selection: %s: %w", p.label(i), err)
}
