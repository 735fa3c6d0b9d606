package offpolicy

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/internal/regress"
)

// A fittedPass is the cross-fitted estimate of the target's mean of one outcome, a function
// of the return. Going back in time, Qₜ regresses Vₜ₊₁, or at an episode's end its outcome,
// on the step (Le, Voloshin and Yue, "Batch Policy Learning under Constraints", 2019).
//
// The regressions are linear in what they fit, and so is the doubly robust correction. The
// estimate is therefore a weighted sum of the logged outcomes, and going forward in time
// finds those weights. They estimate the whole distribution of returns, and do so best
// where the outcome that chose the models is steep.
type fittedPass struct {
	masses []float64 // by place; they sum to 1, and may be negative
	terms  []float64 // by episode; the error is that of their mean
	fit    OutcomeFit
	scale  float64    // by which the outcomes were divided
	folds  []foldPass // with only their models
}

// An OutcomeFit says how well the regressions of [Direct] and [DoublyRobust] predict a
// measure's influence, on episodes that they have not seen.
type OutcomeFit struct {
	Trees     float64 // added to each linear model, on average
	Explained float64 // the share of the variance, R²
}

// foldPass is what one fold's models give.
type foldPass struct {
	*fittedData
	fold   int
	models []*regress.Regression
	hint   func(t int) []float32 // nil in the first pass

	chosen [][]float32 // by layer, the probabilities of the policy that is evaluated

	// These are by layer and row, and each fold fills in its own rows.
	targets, residuals [][]float64 // Vₜ₊₁, and that less Qₜ
	starts             []float64   // V₀

	effects [][]float64 // by layer and row, the weight of its Vₜ₊₁ in the estimate
}

func (d *fittedData) byRow() (all [][]float64) {
	for _, l := range d.layers {
		all = append(all, make([]float64, l.rows()))
	}
	return all
}

func (d *fittedData) pass(ctx context.Context, outcome func(float64) float64, first *fittedPass) (*fittedPass, error) {
	n := len(d.returns)
	outcomes := make([]float64, n)
	for i, x := range d.returns {
		outcomes[i] = outcome(x)
	}
	// Scaling keeps the squares finite.
	scale := max(floats.Max(outcomes), -floats.Min(outcomes), 1e-300)
	floats.Scale(1/scale, outcomes)

	shared := foldPass{fittedData: d, targets: d.byRow(), residuals: d.byRow(), starts: make([]float64, n)}
	folds := slices.Repeat([]foldPass{shared}, len(d.layers[0].folds)-1)
	err := parallel.Each(ctx, d.workers, len(folds), func(ctx context.Context, f int) (err error) {
		if folds[f].fold = f; first != nil {
			folds[f].hint = func(t int) []float32 { return first.folds[f].hints(t, first.scale, outcome) }
		}
		if err = folds[f].backward(ctx, outcomes); err == nil {
			folds[f].forward()
		}
		return err
	})
	if err != nil {
		return nil, err
	}

	p, terms := &fittedPass{masses: make([]float64, n), terms: make([]float64, n), scale: scale}, shared.starts
	for _, f := range folds {
		p.folds = append(p.folds, foldPass{fittedData: d, fold: f.fold, models: f.models})
	}
	var missed, spread float64
	for t, l := range d.layers {
		effects, residuals, centre := make([]float64, l.rows()), shared.residuals[t], 0.0
		for _, f := range folds {
			floats.Add(effects, f.effects[t])
			p.fit.Trees += float64(f.models[t].Trees()) / float64(len(folds)*len(d.layers))
		}
		if l.weights != nil { // which were divided by their sum, and that takes out their common error
			centre = floats.Dot(l.weights, residuals)
		}
		for i, place := range l.places {
			if terms[place] += float64(n) * effects[i] * (residuals[i] - centre); l.next[i] < 0 {
				p.masses[place] = effects[i]
			}
		}
		missed, spread = missed+floats.Dot(residuals, residuals), spread+stat.PopVariance(shared.targets[t], nil)*float64(l.rows())
	}
	for e, place := range d.places {
		p.terms[e] = scale * terms[place]
	}
	p.fit.Explained = 1 - missed/max(spread, missed*1e-9, 1e-300)
	return p, nil
}

// asked returns the rows of a layer at which the fold needs its model.
func (f *foldPass) asked(t int) regress.Span {
	if t == 0 {
		return f.layers[0].fold(f.fold)
	}
	return regress.Span{To: f.layers[t].rows()}
}

// drawsOf returns the rows that hold the target's draws at the given steps.
func (l *layer) drawsOf(rows regress.Span) regress.Span {
	return regress.Span{From: l.rows() + rows.From*l.draws, To: l.rows() + rows.To*l.draws}
}

func (f *foldPass) backward(ctx context.Context, outcomes []float64) (err error) {
	f.models, f.chosen = make([]*regress.Regression, len(f.layers)), make([][]float32, len(f.layers))
	var values []float64
	for t, l := range slices.Backward(f.layers) {
		y, held := make([]float64, l.rows()), l.fold(f.fold)
		for i, next := range l.next {
			if y[i] = outcomes[l.places[i]]; next >= 0 {
				y[i] = values[next]
			}
		}
		if f.hint != nil {
			l.Hint = f.hint(t)
		}
		if f.models[t], err = l.Regress(ctx, regress.Without(held, l.rows()), y); err != nil {
			return err
		}
		if values, f.chosen[t] = make([]float64, l.rows()), l.target; l.regrets != nil {
			f.chosen[t] = make([]float32, len(l.target))
		}
		f.models[t].Predict(f.asked(t), func(i int, q []float64) {
			if l.regrets != nil {
				l.choose(i, q, f.chosen[t][i*len(q):][:len(q)], held)
			}
			if l.draws == 0 {
				for a, p := range f.chosen[t][i*len(q):][:len(q)] {
					values[i] += float64(p) * q[a]
				}
			}
			if held.From <= i && i < held.To {
				f.targets[t][i], f.residuals[t][i] = y[i], y[i]-q[l.Group[i]]
			}
		})
		f.models[t].Predict(l.drawsOf(f.asked(t)), func(i int, q []float64) {
			values[(i-l.rows())/l.draws] += q[0] / float64(l.draws)
		})
	}
	first := f.asked(0)
	copy(f.starts[first.From:], values[first.From:first.To])
	return nil
}

func (f *foldPass) forward() {
	onValue := slices.Repeat([]float64{1 / float64(len(f.returns))}, len(f.returns))
	for t, l := range f.layers {
		held := l.fold(f.fold)
		corrected := func(i int) bool { return l.weights != nil && held.From <= i && i < held.To }
		effects := f.models[t].Weights([]regress.Span{f.asked(t), l.drawsOf(f.asked(t))}, func(i int, onQ []float64) {
			if i >= l.rows() {
				onQ[0] = onValue[(i-l.rows())/l.draws] / float64(l.draws)
			} else if l.draws == 0 {
				for a, p := range f.chosen[t][i*len(onQ):][:len(onQ)] {
					onQ[a] = onValue[i] * float64(p)
				}
			}
			if corrected(i) {
				onQ[l.Group[i]] -= l.weights[i]
			}
		})
		for i, next := range l.next {
			if corrected(i) {
				effects[i] = l.weights[i]
			}
			if next >= 0 {
				onValue[next] = effects[i]
			}
		}
		f.effects, f.models[t].Hint = append(f.effects, effects), nil
	}
	f.chosen = nil
}
