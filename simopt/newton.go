package simopt

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/rng"
)

const (
	newtonStream = 0x6e657774_00000000

	newtonMemory  = 15   // as spreadMemory; the rises shrink fast once the steep directions are solved
	hessianMemory = 1000 // iterations over which the default averages the Hessian
	hessianDecay  = 0.55 // under a schedule, estimate n has the weight 1/n^hessianDecay
)

// NewtonConfig sets up [Newton]. The settings that it shares with [SPSA] mean
// the same here.
type NewtonConfig struct {
	SPSAConfig

	Hessian Form
}

// DefaultNewtonConfig returns settings that suit an objective of any scale.
func DefaultNewtonConfig() NewtonConfig {
	return NewtonConfig{SPSAConfig: DefaultSPSAConfig(), Hessian: Auto}
}

// Newton is the second-order SPSA of Prashanth et al. (2016). An iteration draws
// two vectors of random signs, estimates f₀ at x and f± at x ± δ(Δ + Δ′), and
// takes
//
//	(f₊ − f₋) / 2δΔᵢ                 for the gradient g,
//	(f₊ + f₋ − 2f₀) / (2δ²·Δᵢ·Δ′ⱼ)   for the Hessian.
//
// The latter is half of the printed formula, whose mean is twice the Hessian.
// It is made symmetric and averaged into H, and x moves by γ·(|H| + λI)⁻¹·g,
// where |H| has the absolute values of H's eigenvalues.
//
// Under a schedule λ is δ, as the paper suggests. By default λ is the noise that
// is left in H, so curvature turns the steps only as far as it is known, and
// their length is set much as in [SPSA]. Where the domain's edge gets in the way the
// default takes a plain gradient step, since projected Newton steps come to rest
// at the wrong place. Newton finds a local maximum.
type Newton struct {
	domain Domain
	config NewtonConfig
	state  newtonState
}

// NewNewton returns an optimizer that stands at the domain's start.
func NewNewton(domain Domain, config NewtonConfig) (*Newton, error) {
	first, err := NewSPSA(domain, config.SPSAConfig)
	if err != nil {
		return nil, err
	}
	entries, err := config.Hessian.entries("Hessian", len(domain.Start))
	if err != nil {
		return nil, err
	}
	config.SPSAConfig = first.config
	state := newtonState{spsaState: first.state, Hessian: make([]float64, entries)}
	return &Newton{domain: first.domain, config: config, state: state}, nil
}

// Point returns the average of the iterates, or under a schedule the last one.
func (o *Newton) Point() []float64 { return slices.Clone(o.state.Average) }

// Step does one iteration, and returns its estimate at the iterate.
func (o *Newton) Step(ctx context.Context, meter *Meter) (float64, error) {
	next, paper := o.state, o.config.Schedule != nil
	next.Iteration++
	gains := o.config.gains(next.Iteration, 3, meter.Budget())
	n := gains.batch(3, meter.Budget().Left())
	if n == 0 {
		return 0, ErrDone
	}
	if !paper {
		gains.perturbation /= 2 // Δ + Δ′ then reaches as far as SPSA's Δ
	}

	random := rng.New(o.config.Seed, newtonStream, uint64(next.Iteration))
	ones := slices.Repeat([]float64{1}, len(next.Iterate))
	first, second := randomSigns(random, ones), randomSigns(random, ones)
	both := floats.AddTo(make([]float64, len(ones)), first, second)
	reach, clipped := product(both, o.domain.Scale), false
	points := [][]float64{next.Iterate}
	for _, length := range [2]float64{gains.perturbation, -gains.perturbation} {
		x, err := o.domain.move(next.Iterate, length, reach)
		if err != nil {
			return 0, err
		}
		points, clipped = append(points, x), clipped || o.domain.stops(next.Iterate, length, reach)
	}
	f, err := meter.compare(ctx, points, n, random, o.config.CRN)
	if err != nil {
		return 0, err
	}

	rise := f[1]/2 - f[2]/2
	if paper || !clipped { // a kink at the edge is no curvature
		bend := (f[1]/2 - f[0]/2) + (f[2]/2 - f[0]/2)
		next.observe(bend/(gains.perturbation*gains.perturbation), first, second, paper)
	}
	var length float64
	var direction []float64
	if paper {
		length = gains.step * rise / gains.perturbation
		direction, err = next.solve(first, gains.perturbation)
	} else {
		length = gains.step * next.normalize(rise, newtonMemory) / math.Sqrt2
		direction, err = o.turn(&next, length, both, clipped)
	}
	if err != nil {
		return 0, err
	}
	if err := next.advance(o.domain, length, direction, !paper); err != nil {
		return 0, err
	}
	if !finite(next.Noise) || !finite(next.Hessian...) {
		return 0, errOverflow
	}
	o.state = next
	return f[0], nil
}

// turn returns the direction of a default step, in the units of the point.
func (o *Newton) turn(s *newtonState, length float64, gradient []float64, clipped bool) ([]float64, error) {
	plain := product(gradient, o.domain.Scale)
	if clipped || s.Noise == 0 {
		return plain, nil
	}
	turned, err := s.precondition(gradient)
	if err != nil {
		return nil, err
	}
	if turned = product(turned, o.domain.Scale); o.domain.stops(s.Iterate, length, turned) {
		return plain, nil
	}
	return turned, nil
}

// newtonState is all that [Newton] has learned.
type newtonState struct {
	spsaState

	// Hessian is the averaged estimate, row by row or just its diagonal. Its
	// coordinates are shares of the domain's scale, unless there is a schedule.
	Hessian   []float64
	Estimates int     // how many went into Hessian
	Noise     float64 // the root mean square of their entries
}

// observe averages the estimate bend·Δ·Δ′ᵀ into the Hessian.
func (s *newtonState) observe(bend float64, first, second []float64, paper bool) {
	s.Estimates++
	weight := 1 / min(float64(s.Estimates), hessianMemory)
	if paper { // the paper asks only that the weights outlast the steps of 1/n^0.6
		weight = math.Pow(float64(s.Estimates), -hessianDecay)
	}
	s.Hessian = floats.ScaleTo(make([]float64, len(s.Hessian)), 1-weight, s.Hessian)
	symmetric(s.Hessian).addOuter(weight*bend, first, second)
	s.Noise = math.Hypot(math.Sqrt(1-weight)*s.Noise, math.Sqrt(weight)*bend)
}

// inverse returns (|H|/unit + damping·I)⁻¹.
func (s *newtonState) inverse(unit, damping float64) (spectrum, error) {
	scaled := make(symmetric, len(s.Hessian))
	for i, h := range s.Hessian {
		scaled[i] = h / unit
	}
	inverse, err := scaled.spectrum(len(s.Iterate))
	for i, value := range inverse.values {
		inverse.values[i] = 1 / (math.Abs(value) + damping)
	}
	return inverse, err
}

// solve returns (|H| + damping·I)⁻¹·gradient.
func (s *newtonState) solve(gradient []float64, damping float64) ([]float64, error) {
	inverse, err := s.inverse(1, damping)
	if err != nil {
		return nil, err
	}
	return inverse.times(gradient), nil
}

// precondition turns the gradient as solve does, with twice the standard error
// of H's eigenvalues for damping. The matrix is scaled to the determinant 1.
func (s *newtonState) precondition(gradient []float64) ([]float64, error) {
	dim := float64(len(gradient))
	entriesInRow := float64(len(s.Hessian)) / dim
	inverse, err := s.inverse(s.Noise, 2*math.Sqrt(entriesInRow/min(float64(s.Estimates), 2*hessianMemory)))
	if err != nil {
		return nil, err
	}
	floats.Scale(1/stat.GeometricMean(inverse.values, nil), inverse.values)
	return inverse.times(gradient), nil
}
