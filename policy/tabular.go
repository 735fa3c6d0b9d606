package policy

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// TabularConfig says what a table sees besides the observation's index.
type TabularConfig struct{}

// tabular is a softmax over a row of logits for each observation.
type tabular struct {
	spec   Spec
	logits []float64

	// The softmax of each row is kept, so that a step needs no math.Exp.
	probabilities []float64
	normalisers   []float64

	tapes *tapeCache[*tableTape]
}

// NewTabular returns a softmax policy with a row of logits for each index of the
// observation space. It starts uniform.
func NewTabular(problem env.Spec, _ TabularConfig) (Trainable, error) {
	form, err := newTabularForm(Spec{Observation: indexOnly(problem.Observation), Action: problem.Action})
	if err != nil {
		return nil, err
	}
	return form.WithParameters(make([]float64, form.size()))
}

// newTabularForm returns a table that has all but its logits.
func newTabularForm(spec Spec) (*tabular, error) {
	switch {
	case spec.Observation.Count <= 0:
		return nil, errors.New("a tabular policy needs observations with an index; use a linear or mlp policy for vectors")
	case spec.Action.Count <= 0:
		return nil, fmt.Errorf("a tabular policy needs discrete actions, but they are %s", spec.Action)
	}
	if err := checkSize(spec.Observation.Count, spec.Action.Count); err != nil {
		return nil, err
	}
	return &tabular{spec: spec, tapes: new(tapeCache[*tableTape])}, nil
}

func (p *tabular) rows() int { return p.spec.Observation.Count }
func (p *tabular) size() int { return p.rows() * p.spec.Action.Count }

// row returns the part of a table-shaped slice that belongs to row i.
func (p *tabular) row(table []float64, i int) []float64 {
	actions := p.spec.Action.Count
	return table[i*actions : (i+1)*actions]
}

func (p *tabular) Spec() Spec            { return p.spec }
func (p *tabular) Parameters() []float64 { return slices.Clone(p.logits) }

func (p *tabular) WithParameters(parameters []float64) (Trainable, error) {
	if err := checkParameters(parameters, p.size()); err != nil {
		return nil, err
	}
	next := *p
	next.logits = slices.Clone(parameters)
	next.probabilities, next.normalisers = make([]float64, p.size()), make([]float64, p.rows())
	for i := range next.normalisers {
		var err error
		if next.normalisers[i], err = softmax(p.row(next.logits, i), nil, p.row(next.probabilities, i)); err != nil {
			return nil, err
		}
	}
	return &next, nil
}

func (p *tabular) Actor() Actor { return &tabularActor{p, scratch(p.spec.Action.Count)} }

type tabularActor struct {
	*tabular
	masked []float64
}

// distribution returns the probabilities at a step, valid until the next call.
func (a *tabularActor) distribution(step *env.TimeStep) ([]float64, error) {
	i := step.Observation.Index
	probabilities := a.row(a.probabilities, i)
	if step.Allowed == nil {
		return probabilities, nil
	}
	if restrict(probabilities, step.Allowed, a.masked) > 1e-9 {
		return a.masked, nil
	}
	// The mask has removed nearly all the mass, and the rest may have underflowed.
	_, err := softmax(a.row(a.logits, i), step.Allowed, a.masked)
	return a.masked, err
}

func (a *tabularActor) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	probabilities, err := a.distribution(step)
	return env.Action{Index: r.Choose(probabilities)}, err
}

func (a *tabularActor) Probabilities(step *env.TimeStep, into []float64) error {
	probabilities, err := a.distribution(step)
	copy(into, probabilities)
	return err
}

func (a *tabularActor) LogProbability(step *env.TimeStep, action env.Action) (float64, error) {
	i := step.Observation.Index
	logits := a.row(a.logits, i)
	switch {
	case step.Allowed == nil:
		return logits[action.Index] - a.normalisers[i], nil
	case !step.Allowed[action.Index]:
		return math.Inf(-1), nil
	}
	normaliser, err := softmax(logits, step.Allowed, a.masked)
	return logits[action.Index] - normaliser, err
}
