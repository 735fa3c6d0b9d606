package simopt

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/rng"
)

// MRAS is the papers' rule for [MPS], the MRAS₂ of Chang et al. At iteration
// n = 0, 1, ... a candidate x with the estimate v has the weight
//
//	exp(Sharpness·v)ⁿ · I(v) / (the density with which x was drawn),
//
// where I rises from 0 to 1 over the Epsilon below the elite's threshold, and
// the model is fitted to the weighted candidates. The threshold has to rise by
// Epsilon each time. If it would not, the elite shrinks, and if no candidate is
// good enough, the population grows.
//
// Epsilon and Sharpness depend on the objective's units, so they must be tuned
// to each problem.
type MRAS struct {
	Population int     // N₀
	Samples    int     // for each candidate
	Share      float64 // ρ₀, the elite's first share of the population
	Epsilon    float64
	Growth     float64 // multiplies the population
	Mix        float64 // λ, the share of candidates drawn from the first model
	Sharpness  float64
	Smoothing  float64 // how far the model moves toward each fit
}

// DefaultMRAS returns settings for an objective whose values are of order 1.
func DefaultMRAS() *MRAS {
	return &MRAS{Population: 50, Samples: 1000, Share: 0.2, Epsilon: 0.001, Growth: 1.05, Mix: 0.02, Sharpness: 1, Smoothing: 0.7}
}

func (c MRAS) validate() error {
	for _, check := range []struct {
		name, want string
		value      any
		ok         bool
	}{
		{"Population", "at least 2", c.Population, c.Population > 1},
		{"Samples", fmt.Sprint("from 1 to ", maxBatch), c.Samples, c.Samples > 0 && c.Samples <= maxBatch},
		{"Share", "in (0, 1]", c.Share, c.Share > 0 && c.Share <= 1},
		{"Epsilon", "positive and finite", c.Epsilon, positive(c.Epsilon)},
		{"Growth", "finite and above 1", c.Growth, positive(c.Growth - 1)},
		{"Mix", "in (0, 1)", c.Mix, c.Mix > 0 && c.Mix < 1},
		{"Sharpness", "positive and finite", c.Sharpness, positive(c.Sharpness)},
		{"Smoothing", "in (0, 1]", c.Smoothing, c.Smoothing > 0 && c.Smoothing <= 1},
	} {
		if !check.ok {
			return fmt.Errorf("simopt: MRAS's %s is %v; it must be %s", check.name, check.value, check.want)
		}
	}
	return nil
}

// elite is what [MRAS] carries from one iteration to the next.
type elite struct {
	Population int
	Share      float64
	Threshold  float64
	Point      []float64 // the candidate that set the threshold
}

func (e elite) valid(dim, most int) bool {
	return e.Population > 1 && e.Population <= most && e.Share > 0 && e.Share <= 1 && finite(e.Threshold) && len(e.Point) == dim && finite(e.Point...)
}

// raise sets the threshold at the largest share of the candidates, up to the
// present one, that all reach the bar. It reports whether any does.
func (e *elite) raise(points [][]float64, values []float64, bar float64) bool {
	order, size := bestFirst(values), float64(len(values))
	most := min(max(int(math.Round(e.Share*size)), 1), len(values))
	for count := most; count > 0; count-- {
		if i := order[count-1]; values[i] >= bar {
			e.Threshold, e.Point = values[i], points[i]
			if count < most {
				e.Share = float64(count) / size
			}
			return true
		}
	}
	return false
}

// mrasStep is an iteration of the papers' MPS.
func (o *MPS) mrasStep(ctx context.Context, meter *Meter, s *mpsState, random *rng.Stream) (float64, error) {
	c, left, bar := o.config.MRAS, meter.Budget().Left(), math.Inf(-1)
	if s.Elite == nil {
		s.Elite = &elite{Population: cmp.Or(o.config.Population, c.Population), Share: c.Share}
	} else {
		bar = s.Elite.Threshold + c.Epsilon
	}
	if s.Elite.Population >= left { // one estimate is kept for the threshold
		return 0, ErrDone
	}
	n := gains{samples: float64(cmp.Or(o.config.Batch, c.Samples))}.batch(s.Elite.Population+1, left)
	drawn, logWeights, err := o.drawMixture(s.Models[0], s.Elite.Population, random)
	if err != nil {
		return 0, err
	}
	points := make([][]float64, len(drawn))
	for i := range drawn {
		if points[i], err = o.domain.move(drawn[i], 0, drawn[i]); err != nil {
			return 0, err
		}
	}
	keys := *random
	values, err := meter.compare(ctx, points, n, random, o.config.CRN)
	if err != nil {
		return 0, err
	}
	if !s.Elite.raise(points, values, bar) {
		if o.config.CRN {
			*random = keys
		}
		if s.Elite.Threshold, err = meter.Estimate(ctx, s.Elite.Point, n, random.Uint64()); err != nil {
			return 0, err
		}
		s.Elite.Population = int(min(math.Ceil(c.Growth*float64(s.Elite.Population)), float64(o.mostCandidates())))
	}

	best := slices.Max(values)
	for i, v := range values {
		inside := min(max(1+(v-s.Elite.Threshold)/c.Epsilon, 0), 1)
		logWeights[i] += float64(s.Iteration-1)*c.Sharpness*(v-best) + math.Log(inside)
	}
	if total := floats.LogSumExp(logWeights); finite(total) { // else no candidate is in the elite
		weights := make([]float64, len(values))
		for i := range weights {
			weights[i] = math.Exp(logWeights[i] - total)
		}
		old := s.Models[0]
		fit := model{centroid(drawn, weights), old.Covariance}
		s.Models[0] = model{
			Mean:       blend(old.Mean, fit.Mean, c.Smoothing),
			Covariance: blend(old.Covariance, fit.scatter(drawn, weights, o.domain.Scale), c.Smoothing),
		}
	}
	return average(values), nil
}

// drawMixture draws points from m mixed with the first model. It returns them
// unprojected, each with minus the log of the mixture's density.
func (o *MPS) drawMixture(m model, count int, random *rng.Stream) (points [][]float64, logWeights []float64, err error) {
	var parts [2]normal
	for i, part := range [2]model{m, o.initial} {
		if parts[i], err = part.normal(o.domain.Scale); err != nil {
			return nil, nil, err
		}
	}
	shares := []float64{1 - o.config.MRAS.Mix, o.config.MRAS.Mix}
	for range count {
		part := parts[random.Choose(shares)]
		x := part.deviation(random)
		floats.Add(x, part.Mean)
		logs := []float64{math.Log(shares[0]) + parts[0].logDensity(x), math.Log(shares[1]) + parts[1].logDensity(x)}
		points, logWeights = append(points, x), append(logWeights, -floats.LogSumExp(logs))
	}
	return points, logWeights, nil
}
