package simopt

import (
	"encoding/json"
	"fmt"
	"slices"
)

// mpsState is all that [MPS] has learned. Its JSON is a stored format.
type mpsState struct {
	Iteration int       `json:"iteration"` // how many are done
	Models    []model   `json:"models"`    // those still in the running
	Best      []float64 `json:"best"`      // what Point returns
	Elite     *elite    `json:"elite,omitempty"`
}

// State returns all that the optimizer has learned, as JSON.
func (o *MPS) State() ([]byte, error) { return json.Marshal(o.state) }

// Restore is as [SPSA.Restore].
func (o *MPS) Restore(data []byte) error {
	var state mpsState
	if err := decodeState(data, &state); err != nil {
		return err
	}
	switch dim := len(o.domain.Start); {
	case state.Iteration < 0 || state.Iteration > maxIteration:
		return fmt.Errorf("simopt: the saved iteration is %d, which no run reaches", state.Iteration)
	case len(state.Models) == 0 || len(state.Models) > maxStarts:
		return fmt.Errorf("simopt: %d models are saved; there must be from 1 to %d", len(state.Models), maxStarts)
	case len(state.Best) != dim:
		return fmt.Errorf("simopt: the saved point is %s; the domain has %d coordinates", describe(state.Best), dim)
	case (state.Elite != nil) != (o.config.MRAS != nil && state.Iteration > 0):
		return fmt.Errorf("simopt: the state of iteration %d was saved by the other form of MPS", state.Iteration)
	case state.Elite != nil && !state.Elite.valid(dim, o.mostCandidates()):
		return fmt.Errorf("simopt: the saved elite is damaged: its share is %v of %d, with the threshold %v at %s",
			state.Elite.Share, state.Elite.Population, state.Elite.Threshold, describe(state.Elite.Point))
	}
	for _, m := range state.Models {
		if err := m.fits(o.initial); err != nil {
			return err
		}
	}
	o.state = state
	return nil
}

func (s mpsState) clone() mpsState {
	s.Models, s.Best = slices.Clone(s.Models), slices.Clone(s.Best)
	for i, m := range s.Models {
		s.Models[i] = m.clone()
	}
	if s.Elite != nil {
		s.Elite = new(*s.Elite)
		s.Elite.Point = slices.Clone(s.Elite.Point)
	}
	return s
}
