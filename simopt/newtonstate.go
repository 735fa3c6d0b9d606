package simopt

import (
	"encoding/json"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// newtonState is all that [Newton] has learned. Its JSON is a stored format.
type newtonState struct {
	spsaState

	// Hessian is the averaged estimate, row by row or just its diagonal. Its
	// coordinates are shares of the domain's scale, unless there is a schedule.
	Hessian   []float64 `json:"hessian"`
	Estimates int       `json:"estimates"` // how many went into Hessian
	Noise     float64   `json:"noise"`     // the root mean square of their entries
}

// State returns all that the optimizer has learned, as JSON.
func (o *Newton) State() ([]byte, error) { return json.Marshal(o.state) }

// Restore is as [SPSA.Restore].
func (o *Newton) Restore(data []byte) error {
	var state newtonState
	if err := decodeState(data, &state); err != nil {
		return err
	}
	if err := state.validate(len(o.domain.Start)); err != nil {
		return err
	}
	switch {
	case len(state.Hessian) != len(o.state.Hessian):
		return fmt.Errorf("simopt: the saved Hessian has %d entries, but this run's has %d", len(state.Hessian), len(o.state.Hessian))
	case state.Estimates < 0 || state.Noise < 0 || state.Estimates > state.Iteration || state.Estimates == 0 && state.Noise > 0:
		return fmt.Errorf("simopt: the saved Hessian cannot have the noise %v after %d estimates", state.Noise, state.Estimates)
	}
	o.state = state
	return nil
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
