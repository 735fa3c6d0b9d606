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
type TabularConfig struct {
	// Time gives each step up to the horizon its own rows. Later steps use
	// those of the last.
	Time bool

	// ReturnBins splits each row by the return so far, at the edges that
	// [Calibrate] finds. With 0 or 1 the table ignores the return.
	ReturnBins int
}

// tabular is a softmax over a row of logits for each observation, time and bin
// of the return so far.
type tabular struct {
	spec   Spec
	logits []float64

	noiseless bool // if set, the probabilities are greedy, and the normalisers do not apply

	times, bins int       // 1 for what the table does not see
	edges       []float64 // between the bins; none before calibration

	// The softmax of each row is kept, so that a step needs no math.Exp.
	probabilities []float64
	normalisers   []float64

	tapes *tapeCache[*tableTape]
}

// NewTabular returns a softmax policy with a row of logits for each index of the
// observation space. It starts uniform.
func NewTabular(problem env.Spec, config TabularConfig) (Trainable, error) {
	times := 1
	switch {
	case config.ReturnBins < 0:
		return nil, fmt.Errorf("the return has %d bins; it must have 0 or more", config.ReturnBins)
	case config.Time && problem.Horizon <= 0:
		return nil, errors.New("a table that sees the time needs a problem with a horizon; set one, or use an mlp policy")
	case config.Time:
		times = problem.Horizon
	}
	form, err := newTabularForm(Spec{Observation: indexOnly(problem.Observation), Action: problem.Action}, times, max(config.ReturnBins, 1))
	if err != nil {
		return nil, err
	}
	return form.WithParameters(make([]float64, form.size()))
}

// newTabularForm returns a table that has all but its logits.
func newTabularForm(spec Spec, times, bins int) (*tabular, error) {
	switch {
	case spec.Observation.Count <= 0:
		return nil, errors.New("a tabular policy needs observations with an index; use a linear or mlp policy for vectors")
	case spec.Action.Count <= 0:
		return nil, fmt.Errorf("a tabular policy needs discrete actions, but they are %s", spec.Action)
	}
	if err := checkSize(spec.Observation.Count, times, bins, spec.Action.Count); err != nil {
		return nil, fmt.Errorf("states x times x bins x actions is %d x %d x %d x %d: %w", spec.Observation.Count, times, bins, spec.Action.Count, err)
	}
	spec.SeesTime, spec.SeesReturn = times > 1, bins > 1
	return &tabular{spec: spec, times: times, bins: bins, tapes: new(tapeCache[*tableTape])}, nil
}

func (p *tabular) rows() int { return p.spec.Observation.Count * p.times * p.bins }
func (p *tabular) size() int { return p.rows() * p.spec.Action.Count }

// rowOf returns the row for an observation's index, a time and a return so far.
// It inlines, so a plain table makes no call.
func (p *tabular) rowOf(index, time int, soFar float64) int {
	if p.times|p.bins == 1 {
		return index
	}
	return p.splitRowOf(index, time, soFar)
}

//go:noinline
func (p *tabular) splitRowOf(index, time int, soFar float64) int {
	return (index*p.times+min(time, p.times-1))*p.bins + binOf(p.edges, soFar)
}

func (p *tabular) needsCalibration() bool { return p.bins > 1 && len(p.edges) == 0 }

func (p *tabular) calibrate(batch *env.Trajectories) (Trainable, error) {
	returns := make([]float64, len(batch.Steps))
	for i := range returns {
		returns[i] = batch.Steps[i].Return
	}
	next := *p
	next.edges = binEdges(returns, p.bins)
	// Only the first bin was in use, so all the bins start from it.
	logits := make([]float64, p.size())
	for i := range p.rows() {
		copy(p.row(logits, i), p.row(p.logits, i-i%p.bins))
	}
	return next.WithParameters(logits)
}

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
	next.logits, next.noiseless = slices.Clone(parameters), false
	next.probabilities, next.normalisers = slices.Clone(p.probabilities), slices.Clone(p.normalisers)
	if p.logits == nil {
		next.probabilities, next.normalisers = make([]float64, p.size()), make([]float64, p.rows())
	}
	for i := range next.normalisers {
		// Most rows of a big table are never visited, and keep their softmax.
		if p.logits != nil && !p.noiseless && slices.Equal(p.row(p.logits, i), p.row(next.logits, i)) {
			continue
		}
		var err error
		if next.normalisers[i], err = softmax(p.row(next.logits, i), nil, p.row(next.probabilities, i)); err != nil {
			return nil, err
		}
	}
	return &next, nil
}

func (p *tabular) Actor() Actor {
	return &tabularActor{p, rowActor{reads: &p.spec, entries: p.probabilities}, scratch(p.spec.Action.Count)}
}

type tabularActor struct {
	*tabular
	rowActor
	masked []float64
}

// distribution returns the probabilities at a step, valid until the next call.
func (a *tabularActor) distribution(step *env.TimeStep) ([]float64, error) {
	i := a.rowOf(step.Observation.Index, step.Time, step.Return)
	probabilities := a.row(a.probabilities, i)
	if step.Allowed == nil {
		return probabilities, nil
	}
	if restrict(probabilities, step.Allowed, a.masked) > 1e-9 {
		return a.masked, nil
	}
	if a.noiseless {
		return a.masked, greedy(a.row(a.logits, i), step.Allowed, a.masked)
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
	i := a.rowOf(step.Observation.Index, step.Time, step.Return)
	logits := a.row(a.logits, i)
	switch {
	case !step.Allows(action.Index):
		return math.Inf(-1), nil
	case a.noiseless:
		probabilities, err := a.distribution(step)
		return math.Log(probabilities[action.Index]), err
	case step.Allowed == nil:
		return logits[action.Index] - a.normalisers[i], nil
	}
	normaliser, err := softmax(logits, step.Allowed, a.masked)
	return logits[action.Index] - normaliser, err
}
