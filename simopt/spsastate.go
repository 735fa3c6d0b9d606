package simopt

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/internal/stored"
)

// spsaState is all that [SPSA] has learned. Its JSON is a stored format.
type spsaState struct {
	Iteration int       `json:"iteration"` // how many are done
	Iterate   []float64 `json:"iterate"`   // the centre of the next perturbation
	Average   []float64 `json:"average"`   // what Point returns
	Spread    float64   `json:"spread"`    // root mean square of the recent rises
}

// State returns all that the optimizer has learned, as JSON.
func (s *SPSA) State() ([]byte, error) { return json.Marshal(s.state) }

// Restore goes on from the State of an optimizer with the same domain and
// settings. Resume with the [Budget] that the run had when it was saved. After an
// error nothing has changed.
func (s *SPSA) Restore(data []byte) error {
	var state spsaState
	if err := decodeState(data, &state); err != nil {
		return err
	}
	if err := state.validate(len(s.domain.Start)); err != nil {
		return err
	}
	s.state = state
	return nil
}

func decodeState(data []byte, into any) error {
	if err := stored.Decode(data, into); err != nil {
		return fmt.Errorf("simopt: the saved state is damaged, or of another optimizer or a later release: %w", err)
	}
	return nil
}

// maxIteration is beyond any run, and far from overflow.
const maxIteration = math.MaxInt / 2

func (s spsaState) validate(dim int) error {
	switch {
	case len(s.Iterate) != dim || len(s.Average) != dim:
		return fmt.Errorf("simopt: the saved iterate has %d coordinates and its average %d, but the domain has %d",
			len(s.Iterate), len(s.Average), dim)
	case s.Iteration < 0 || s.Iteration > maxIteration:
		return fmt.Errorf("simopt: the saved iteration is %d, which no run reaches", s.Iteration)
	case s.Spread < 0:
		return fmt.Errorf("simopt: the saved spread is %v; it must not be negative", s.Spread)
	}
	return nil
}

// normalize adds this iteration's rise to the spread, and returns their ratio.
func (s *spsaState) normalize(rise, memory float64) float64 {
	weight := 1 / min(float64(s.Iteration), memory)
	s.Spread = math.Hypot(math.Sqrt(1-weight)*s.Spread, math.Sqrt(weight)*rise)
	if s.Spread == 0 {
		return 0
	}
	return rise / s.Spread
}

// advance moves the iterate by length·direction, and the average after it, or
// with it if the iterates are not averaged.
func (s *spsaState) advance(domain Domain, length float64, direction []float64, averaged bool) (err error) {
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
