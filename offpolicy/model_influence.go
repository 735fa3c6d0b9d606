package offpolicy

import (
	"context"
	"math"
)

// addInfluence adds to each episode's term its first-order effect on the estimate
// of E[φ(return)], times the number of episodes. heights holds φ at the final
// returns. An episode acts in two ways: the model is run on it, and, where it is not
// held out, it helps to fit the model. Counting both keeps the error bar of dr
// right when the propensities are wrong.
func (f *modelFit) addInfluence(heights, terms []float64) error {
	values, err := f.newPass().backward(heights, terms)
	if err != nil {
		return err
	}
	// The slope of the estimate in the probability of each outcome.
	p, slopes := f.newPass(), make([][]float64, len(f.laws))
	p.visit = func(law *modelLaw, flow []float64) {
		if law == nil {
			return
		}
		if slopes[law.number] == nil {
			slopes[law.number] = make([]float64, len(law.outcomes))
		}
		p.eachOutcome(law, func(o int, _ float64, next int32, move []modelPlace) {
			row, slope := heights, 0.0
			if next != modelEnd {
				row = values[p.t+1].rows[next]
			}
			for j, mass := range flow {
				if mass != 0 {
					slope += mass * move[j].read(row)
				}
			}
			slopes[law.number][o] += slope
		})
	}
	if err := p.forward(context.Background()); err != nil {
		return err
	}
	for number, slope := range slopes {
		if law := f.laws[number]; slope != nil && law.count > 1 {
			f.addResiduals(law, slope, terms)
		}
	}
	return nil
}

// addResiduals credits each step of a cell with its outcome's slope less the mean slope.
func (f *modelFit) addResiduals(law *modelLaw, slopes, terms []float64) {
	mean := 0.0
	for o, slope := range slopes {
		mean += law.probabilities[o] * slope
	}
	// Residuals about their own mean are too small by Bessel's factor.
	scale := float64(f.episodes) / math.Sqrt(law.count*(law.count-1))
	for k, i := range law.steps {
		if s := &f.steps[i]; s.fold != f.fold {
			low, high := slopes[law.of[k][0]], slopes[law.of[k][1]]
			terms[s.episode] += scale * (low + f.places[i].share*(high-low) - mean)
		}
	}
}

// backward returns V, the expected height by time, state and level, and adds each
// scored episode's own term.
func (p *modelPass) backward(heights, terms []float64) ([]*modelLayer, error) {
	values := make([]*modelLayer, len(p.byTime))
	for p.t = p.last(); p.t >= 0; p.t-- {
		width := len(p.levels[p.t])
		values[p.t] = p.newLayer(width)
		q := p.newLayer(p.actions * width)
		for _, state := range p.reached[p.t] {
			if err := p.choose(state); err != nil {
				return nil, err
			}
			v := values[p.t].row(state)
			for a := range p.actions {
				if !p.mayTake(a) {
					continue
				}
				expected := q.row(state)[a*width:][:width]
				p.eachOutcome(p.law(p.t, state, a), func(_ int, probability float64, next int32, move []modelPlace) {
					row := heights
					if next != modelEnd {
						row = values[p.t+1].rows[next]
					}
					for j := range expected {
						expected[j] += probability * move[j].read(row)
					}
				})
				for j := range v {
					v[j] += p.choices[a*width+j] * expected[j]
				}
			}
		}
		if err := p.score(values[p.t], q, heights, terms); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// score is the transpose of inject.
func (p *modelPass) score(v, q *modelLayer, heights, terms []float64) error {
	if p.fold == noFold && p.t > 0 {
		return nil
	}
	for _, i := range p.byTime[p.t] {
		s := &p.steps[i]
		switch {
		case p.fold == noFold:
			terms[s.episode] += v.rows[s.state][0]
		case s.fold == p.fold && s.before > 0:
			row := q.row(s.state)
			err := p.eachCoefficient(s, func(a int, at modelPlace, coefficient float64) {
				terms[s.episode] += coefficient * at.read(row[a*v.width:])
			})
			if err != nil {
				return err
			}
			if s.next == modelEnd {
				terms[s.episode] += s.after * p.finalPlace(s).read(heights)
			}
		}
	}
	return nil
}
