package offpolicy

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// fittedModel is [Direct] or [DoublyRobust] where states or actions are vectors. The models
// that predict the return give a first distribution. A measure's influence there is the
// outcome of a second pass, which gives the distribution where that measure looks, as in
// Kallus, Mao and Uehara, "Localized Debiased Machine Learning" (2019).
type fittedModel struct {
	*fittedData
	finals []float64 // the distinct returns
	atoms  []int32   // by place, its return's among them
	mean   *fittedPass

	mutex  sync.Mutex
	passes []measurePass
}

// A measurePass is known by the influence that it fitted, at each of the distinct returns.
// Measures cannot be compared themselves, as they may hold functions or pointers.
type measurePass struct {
	*fittedPass
	heights []float64
	linear  bool
}

// needsRegression reports whether a table cannot describe the log.
func (l *Log) needsRegression() bool {
	return len(l.rows.ActionVector) > 0 || l.rows.Named != nil || len(l.rows.StateVector) > 0 && !l.rows.HasStates
}

func estimateByRegression(ctx context.Context, log *Log, target policy.Policy, config ModelConfig, robust bool) (*ModelEstimate, error) {
	if config.Stationary {
		return nil, errors.New("offpolicy: stationary is for discrete states and actions, and a target that follows from those; otherwise each time has its own model, so leave it out")
	}
	log, err := log.Align(target)
	if err != nil {
		return nil, err
	}
	if err := policy.Check(target, log.Spec()); err != nil {
		return nil, err
	}
	m := &fittedModel{}
	e := &ModelEstimate{log: log, fitted: m, robust: robust, caveats: slices.Clone(log.rows.ModelCaveats)}
	weighed := log
	if !robust {
		if weighed, err = log.forOverlap(ctx, config); err != nil {
			return nil, err
		}
	}
	if err := e.weigh(ctx, weighed, target); err != nil {
		return nil, err
	}
	if m.fittedData, err = readFitted(ctx, log, target, config); err != nil {
		return nil, err
	}
	if !robust {
		e.caveats.Addf(warning.Approximate, "dm rests on its fitted model alone, and the interval leaves out that model's bias; compare with dr")
	} else if err := m.weigh(ctx, log, target); err != nil {
		return nil, err
	}
	if err := e.fitMean(ctx); err != nil {
		return nil, err
	}
	return e, nil
}

// fitMean makes the first pass, whose outcome is the return itself.
func (e *ModelEstimate) fitMean(ctx context.Context) error {
	m := e.fitted
	logged, err := riskmeasures.FromSamples(m.returns)
	if err != nil {
		return err
	}
	m.finals, m.atoms = logged.Values(), make([]int32, len(m.returns))
	for i, x := range m.returns {
		atom, _ := slices.BinarySearch(m.finals, x)
		m.atoms[i] = int32(atom)
	}
	if m.mean, err = m.pass(ctx, func(x float64) float64 { return x }, nil); err == nil {
		e.distribution, err = e.distributionOf(m.mean)
	}
	return err
}

func (e *ModelEstimate) distributionOf(p *fittedPass) (riskmeasures.Distribution, error) {
	m := e.fitted
	masses := make([]float64, len(m.finals))
	for i, mass := range p.masses {
		masses[m.atoms[i]] += mass
	}
	masses, _ = validMasses(m.finals, masses)
	return riskmeasures.Sample{Values: m.finals, Weights: masses, Weighting: riskmeasures.Probabilities, Origin: modelOrigin{e}}.Distribution()
}

// Fit fits the regressions for a measure, which Evaluate would otherwise do with no way to
// stop it, and says how well they fit. For a table of the log it does nothing, and gives nil.
func (e *ModelEstimate) Fit(ctx context.Context, m riskmeasures.Measure) (*OutcomeFit, error) {
	if e.fitted == nil {
		return nil, nil
	}
	p, err := e.passFor(ctx, m)
	if err != nil {
		return nil, err
	}
	fit := p.fit
	return &fit, nil
}

func (e *ModelEstimate) passFor(ctx context.Context, measure riskmeasures.Measure) (_ *fittedPass, err error) {
	defer recoverInfluence(measure, &err)
	m := e.fitted
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if err := riskmeasures.Validate(measure); err != nil {
		return nil, err
	}
	influence, _, err := e.influence(measure, e.distribution)
	if err != nil {
		return nil, err
	}
	heights, linear := make([]float64, len(m.finals)), riskmeasures.IsLinear(measure)
	for i, x := range m.finals {
		heights[i] = influence(x)
	}
	for _, known := range m.passes {
		if known.linear == linear && slices.Equal(known.heights, heights) {
			return known.fittedPass, nil
		}
	}
	p := &fittedPass{masses: m.mean.masses, terms: slices.Clone(m.mean.terms), fit: m.mean.fit}
	if low, high := m.finals[0], m.finals[len(m.finals)-1]; !linear {
		p, err = m.pass(ctx, influence, m.mean)
	} else if high > low {
		floats.Scale((influence(high)-influence(low))/(high-low), p.terms)
	}
	if err == nil {
		m.passes = append(m.passes, measurePass{p, heights, linear})
	}
	return p, err
}

// linearizeFitted is linearize for regressions.
func (e *ModelEstimate) linearizeFitted(m riskmeasures.Measure, confidence float64) (modelTerms, error) {
	p, err := e.passFor(context.Background(), m)
	if err != nil {
		return modelTerms{}, err
	}
	returns, err := e.distributionOf(p)
	if err != nil {
		return modelTerms{}, fmt.Errorf("offpolicy: the model's distribution of returns: %w", err)
	}
	l, influence, err := e.pointOf(m, returns, confidence)
	if l.terms = slices.Clone(p.terms); err != nil {
		return l, err
	}
	if _, own := m.(riskmeasures.Intervaler); own { // a quantile has no smooth influence
		return l, nil
	}
	// Making the distribution valid moved the value. This moves it back, to first order,
	// but not past what any distribution of the logged returns could give.
	for i, mass := range p.masses {
		l.value += mass * influence(e.fitted.returns[i])
	}
	for i, x := range returns.Values() {
		l.value -= returns.Masses()[i] * influence(x)
	}
	if finals := e.fitted.finals; riskmeasures.IsMonotone(m) {
		worst, _ := riskmeasures.FromSamples(finals[:1])
		best, _ := riskmeasures.FromSamples(finals[len(finals)-1:])
		l.value = min(max(l.value, m.Value(worst)), m.Value(best))
	}
	return l, nil
}
