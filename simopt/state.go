package simopt

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/internal/stored"
)

// These are the stored forms of the optimizers' states, which every release must read.
type (
	storedSPSA struct {
		Iteration int       `json:"iteration"`
		Iterate   []float64 `json:"iterate"`
		Average   []float64 `json:"average"`
		Spread    float64   `json:"spread"`
	}
	storedNewton struct {
		storedSPSA
		Hessian   []float64 `json:"hessian"`
		Estimates int       `json:"estimates"`
		Noise     float64   `json:"noise"`
	}
	storedMPS struct {
		Iteration int           `json:"iteration"`
		Models    []storedModel `json:"models"`
		Best      []float64     `json:"best"`
		Elite     *storedElite  `json:"elite,omitempty"`
	}
	storedModel struct {
		Mean       []float64 `json:"mean"`
		Covariance []float64 `json:"covariance"`
	}
	storedElite struct {
		Population int       `json:"population"`
		Share      float64   `json:"share"`
		Threshold  float64   `json:"threshold"`
		Point      []float64 `json:"point"`
	}
)

// State returns all that the optimizer has learned, as JSON.
func (s *SPSA) State() ([]byte, error) { return json.Marshal(storedSPSA(s.state)) }

// Restore goes on from the State of an optimizer with the same domain and
// settings. Resume with the [Budget] that the run had when it was saved. After an
// error nothing has changed.
func (s *SPSA) Restore(data []byte) error {
	saved, err := decodeState[storedSPSA](data, len(s.domain.Start))
	if err == nil {
		s.state = spsaState(saved)
	}
	return err
}

// State returns all that the optimizer has learned, as JSON.
func (o *Newton) State() ([]byte, error) {
	return json.Marshal(storedNewton{storedSPSA(o.state.spsaState), o.state.Hessian, o.state.Estimates, o.state.Noise})
}

// Restore is as [SPSA.Restore].
func (o *Newton) Restore(data []byte) error {
	saved, err := decodeState[storedNewton](data, len(o.domain.Start))
	switch {
	case err != nil:
		return err
	case len(saved.Hessian) != len(o.state.Hessian):
		return fmt.Errorf("simopt: the saved Hessian has %d entries, but this run's has %d", len(saved.Hessian), len(o.state.Hessian))
	case saved.Estimates < 0 || saved.Noise < 0 || saved.Estimates > saved.Iteration || saved.Estimates == 0 && saved.Noise > 0:
		return fmt.Errorf("simopt: the saved Hessian cannot have the noise %v after %d estimates", saved.Noise, saved.Estimates)
	}
	o.state = newtonState{spsaState(saved.storedSPSA), saved.Hessian, saved.Estimates, saved.Noise}
	return nil
}

// State returns all that the optimizer has learned, as JSON.
func (o *MPS) State() ([]byte, error) {
	models := stored.Map(o.state.Models, func(m model) storedModel { return storedModel(m) })
	return json.Marshal(storedMPS{o.state.Iteration, models, o.state.Best, (*storedElite)(o.state.Elite)})
}

// Restore is as [SPSA.Restore].
func (o *MPS) Restore(data []byte) error {
	dim := len(o.domain.Start)
	saved, err := decodeState[storedMPS](data, dim)
	switch e := (*elite)(saved.Elite); {
	case err != nil:
		return err
	case (e != nil) != (o.config.MRAS != nil && saved.Iteration > 0):
		return fmt.Errorf("simopt: the state of iteration %d was saved by the other form of MPS", saved.Iteration)
	case e != nil && !e.valid(dim, o.mostCandidates()):
		return fmt.Errorf("simopt: the saved elite is damaged: its share is %v of %d, with the threshold %v at %s",
			e.Share, e.Population, e.Threshold, describe(e.Point))
	}
	for _, m := range saved.Models {
		if len(m.Mean) != dim || len(m.Covariance) != len(o.initial.Covariance) {
			return fmt.Errorf("simopt: a saved model has %d coordinates and %d covariances, but this run's have %d and %d",
				len(m.Mean), len(m.Covariance), dim, len(o.initial.Covariance))
		}
	}
	models := stored.Map(saved.Models, func(m storedModel) model { return model(m) })
	o.state = mpsState{saved.Iteration, models, saved.Best, (*elite)(saved.Elite)}
	return nil
}

// decodeState reads a state, and checks it against the domain's dimension.
func decodeState[S interface{ check(dim int) error }](data []byte, dim int) (saved S, err error) {
	if err := stored.Decode(data, &saved); err != nil {
		return saved, fmt.Errorf("simopt: the saved state is damaged, or of another optimizer or a later release: %w", err)
	}
	return saved, saved.check(dim)
}

func (s storedSPSA) check(dim int) error {
	switch {
	case len(s.Iterate) != dim || len(s.Average) != dim:
		return fmt.Errorf("simopt: the saved iterate has %d coordinates and its average %d, but the domain has %d",
			len(s.Iterate), len(s.Average), dim)
	case s.Spread < 0:
		return fmt.Errorf("simopt: the saved spread is %v; it must not be negative", s.Spread)
	}
	return checkIteration(s.Iteration)
}

func (s storedMPS) check(dim int) error {
	switch {
	case len(s.Models) == 0 || len(s.Models) > maxStarts:
		return fmt.Errorf("simopt: %d models are saved; there must be from 1 to %d", len(s.Models), maxStarts)
	case len(s.Best) != dim:
		return fmt.Errorf("simopt: the saved point is %s; the domain has %d coordinates", describe(s.Best), dim)
	}
	return checkIteration(s.Iteration)
}

func checkIteration(n int) error {
	if n < 0 || n > math.MaxInt/2 { // beyond any run, and far from overflow
		return fmt.Errorf("simopt: the saved iteration is %d, which no run reaches", n)
	}
	return nil
}
