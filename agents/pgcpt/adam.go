package pgcpt

import (
	"cmp"
	"encoding/json"
	"errors"

	"github.com/riskgym/riskgym/agents/internal/rl"
	"github.com/riskgym/riskgym/agents/internal/score"
	"github.com/riskgym/riskgym/internal/stored"
	"github.com/riskgym/riskgym/policy"
)

const (
	firstMemory  = 2    // short, since a run has only some hundreds of steps
	secondMemory = 1000 // long, so that a rare, large gradient keeps its weight

	usualRate = 0.3 // about ten steps make one action the likely one
)

// adam ascends the gradient by [rl.Adam].
type adam struct {
	rate    float64
	moments []rl.Moments
}

func newAdam(p policy.Table, rate float64) *adam {
	return &adam{rate: cmp.Or(rate, usualRate), moments: make([]rl.Moments, len(p.Parameters()))}
}

func (a *adam) Step(p policy.Trainable, batch *score.Batch) ([]float64, error) {
	gradient, err := batch.Gradient(p)
	if err != nil {
		return nil, err
	}
	parameters := p.Parameters()
	for i, g := range gradient {
		if g == 0 {
			continue // if its moments decayed meanwhile, a rare state's next visit would make a huge step
		}
		var step float64
		a.moments[i], step = rl.Adam(a.moments[i], g/batch.Steps, firstMemory, secondMemory)
		parameters[i] += a.rate * step
	}
	return parameters, nil
}

// storedAdam is a stored format. Its lists may be null before the first step.
type storedAdam struct {
	Steps  []float64 `json:"steps"`
	First  []float64 `json:"first"`
	Second []float64 `json:"second"`
}

func (a *adam) State() ([]byte, error) {
	var s storedAdam
	for _, m := range a.moments {
		s.Steps, s.First, s.Second = append(s.Steps, m.Steps), append(s.First, m.First), append(s.Second, m.Second)
	}
	return json.Marshal(s)
}

func (a *adam) Restore(data []byte) error {
	var s storedAdam
	if err := stored.Decode(data, &s); err != nil || s.Steps == nil {
		return err
	}
	if n := len(a.moments); len(s.Steps) != n || len(s.First) != n || len(s.Second) != n {
		return errors.New("it is for another policy")
	}
	for i := range a.moments {
		a.moments[i] = rl.Moments{Steps: s.Steps[i], First: s.First[i], Second: s.Second[i]}
	}
	return nil
}
