package simopt

import (
	"fmt"
	"math"
	"slices"
)

// SPSAState is all that [SPSA] has learned. It survives encoding/json exactly.
type SPSAState struct {
	Iteration int       `json:"iteration"` // how many are done
	Iterate   []float64 `json:"iterate"`   // the centre of the next perturbation
	Average   []float64 `json:"average"`   // what Point returns
	Spread    float64   `json:"spread"`    // root mean square of the recent rises
}

// State returns a copy of the optimizer's state.
func (s *SPSA) State() SPSAState { return s.state.clone() }

// Restore continues from a state of an optimizer with the same domain and
// settings. Resume with the [Budget] that the run had when it was saved.
func (s *SPSA) Restore(state SPSAState) error {
	if err := state.validate(len(s.domain.Start)); err != nil {
		return err
	}
	s.state = state.clone()
	return nil
}

func (s SPSAState) validate(dim int) error {
	switch {
	case len(s.Iterate) != dim || len(s.Average) != dim:
		return fmt.Errorf("simopt: the saved iterate has %d coordinates and its average %d, but the domain has %d",
			len(s.Iterate), len(s.Average), dim)
	case !finite(s.Iterate...) || !finite(s.Average...):
		return fmt.Errorf("simopt: the saved iterate is %s and its average %s; both must be finite",
			describe(s.Iterate), describe(s.Average))
	case s.Iteration < 0:
		return fmt.Errorf("simopt: the saved iteration is %d; it must not be negative", s.Iteration)
	case s.Spread < 0 || !finite(s.Spread):
		return fmt.Errorf("simopt: the saved spread is %v; it must be finite and not negative", s.Spread)
	}
	return nil
}

func (s SPSAState) clone() SPSAState {
	s.Iterate, s.Average = slices.Clone(s.Iterate), slices.Clone(s.Average)
	return s
}

// normalize adds this iteration's rise to the spread, and returns their ratio.
func (s *SPSAState) normalize(rise, memory float64) float64 {
	weight := 1 / min(float64(s.Iteration), memory)
	s.Spread = math.Hypot(math.Sqrt(1-weight)*s.Spread, math.Sqrt(weight)*rise)
	if s.Spread == 0 {
		return 0
	}
	return rise / s.Spread
}

// advance moves the iterate by length·direction, and the average after it, or
// with it if the iterates are not averaged.
func (s *SPSAState) advance(domain Domain, length float64, direction []float64, averaged bool) (err error) {
	if s.Iterate, err = domain.move(s.Iterate, length, direction); err != nil {
		return err
	}
	share := 1.0
	if averaged {
		share = (averagePower + 1) / (float64(s.Iteration) + averagePower)
	}
	s.Average = blend(s.Average, s.Iterate, share)
	return domain.project(s.Average) // against rounding
}
