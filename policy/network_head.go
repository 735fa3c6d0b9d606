package policy

import (
	"fmt"
	"math"

	"gorgonia.org/gorgonia"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// head turns the outputs of a network into a distribution over actions.
type head interface {
	outputs() int
	actor(*forward) Actor

	// start returns the first values of the head's own parameters: none, or one
	// for each output.
	start() []float64

	// likelihood adds the weighted log-likelihood to a graph whose outputs
	// have a row for each step. Each row of own repeats the head's parameters.
	likelihood(t *tape, outputs, own *gorgonia.Node) (*gorgonia.Node, headFeed)
}

// maxOwn caps a head's own parameters, which are logarithms, so that nothing overflows.
const maxOwn = 50

// headFeed puts a step in a row of a tape. A nil step leaves the row out.
type headFeed func(row int, step *env.TimeStep, a env.Action, weight float64) error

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

// categorical is the head that reads the logits of this many actions.
type categorical int

func (c categorical) outputs() int { return int(c) }

func (c categorical) start() []float64 { return nil }

func (c categorical) actor(f *forward) Actor { return &categoricalActor{f, scratch(int(c))} }

func (c categorical) likelihood(t *tape, logits, _ *gorgonia.Node) (*gorgonia.Node, headFeed) {
	rows, actions := logits.Shape()[0], int(c)
	masks := make([][]bool, rows)
	shifts := t.apply(&kernel{rows: rows, columns: actions, compute: func(into []float64, from [][]float64) {
		for i, allowed := range masks {
			setShifts(into[i*actions:][:actions], from[0][i*actions:][:actions], allowed)
		}
	}}, logits)
	var h softmaxHead
	return h.build(t, logits, shifts), func(row int, step *env.TimeStep, a env.Action, weight float64) error {
		h.clearRow(row)
		masks[row] = nil
		if step == nil {
			return nil
		}
		if a.Index < 0 || a.Index >= actions || !step.Allows(a.Index) {
			return fmt.Errorf("policy: the batch has action %d at a step that does not allow it", a.Index)
		}
		masks[row] = step.Allowed
		h.addWeight(row, a.Index, weight)
		return nil
	}
}

type categoricalActor struct {
	*forward
	probabilities []float64
}

func (a *categoricalActor) Probabilities(step *env.TimeStep, into []float64) error {
	logits, err := a.run(step)
	if err == nil {
		_, _, err = softmaxParts(logits, step.Allowed, into)
	}
	return err
}

func (a *categoricalActor) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	err := a.Probabilities(step, a.probabilities)
	return env.Action{Index: r.Choose(a.probabilities)}, err
}

func (a *categoricalActor) LogProbability(step *env.TimeStep, action env.Action) (float64, error) {
	logits, err := a.run(step)
	if err != nil || !step.Allows(action.Index) {
		return math.Inf(-1), err
	}
	top, total, err := softmaxParts(logits, step.Allowed, a.probabilities)
	return logits[action.Index] - top - math.Log(total), err
}
