package policy

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
)

// inputs turns a step into the numbers that a network reads: the observation's
// vector, then the time and the return so far if the policy sees them.
type inputs struct {
	spec             Spec
	centres, spreads []float64 // none before calibration
}

func (in *inputs) count() int {
	n := in.spec.Observation.Dim()
	if in.spec.SeesTime {
		n++
	}
	if in.spec.SeesReturn {
		n++
	}
	return n
}

// raw returns input j as the step has it.
func (in *inputs) raw(step *env.TimeStep, j int) float64 {
	switch dim := len(in.spec.Observation.Low); {
	case j < dim:
		return step.Observation.Vector[j]
	case j == dim && in.spec.SeesTime:
		return float64(step.Time)
	}
	return step.Return
}

func (in *inputs) check(step *env.TimeStep) error {
	if dim, got := len(in.spec.Observation.Low), len(step.Observation.Vector); dim > 0 && got != dim {
		return fmt.Errorf("the policy reads observations of %d numbers, but the step has %d", dim, got)
	}
	return nil
}

// read fills in the inputs, centred, scaled and bounded before they are rounded.
func (in *inputs) read(step *env.TimeStep, into []float32) error {
	if err := in.check(step); err != nil {
		return err
	}
	for j := range into {
		x := in.raw(step, j)
		if len(in.centres) > 0 {
			x = (x - in.centres[j]) / in.spreads[j]
		}
		switch size := math.Abs(x); {
		case size > 4: // bends smoothly from 4 towards 8
			x = math.Copysign(8-16/size, x)
		case math.IsNaN(x):
			return fmt.Errorf("input %d of the policy is NaN at time %d; observations and rewards must be numbers", j, step.Time)
		}
		into[j] = float32(x)
	}
	return nil
}

// calibrate sets the centre and spread of each input from the batch.
func (in *inputs) calibrate(batch *env.Trajectories) error {
	in.centres, in.spreads = make([]float64, in.count()), make([]float64, in.count())
	var step env.TimeStep
	values := make([]float64, 0, len(batch.Steps))
	for j := range in.centres {
		values = values[:0]
		for i := range batch.Steps {
			batch.At(i, &step)
			if err := in.check(&step); err != nil {
				return err
			}
			if x := in.raw(&step, j); finite(x) {
				values = append(values, x)
			}
		}
		in.centres[j], in.spreads[j] = centreAndSpread(values)
	}
	return nil
}

// centreAndSpread returns the median and the mean distance from it, which a
// heavy tail sways less than it does the variance. Values that are constant up to
// rounding take their size as their spread, or 1 if they are 0.
func centreAndSpread(values []float64) (centre, spread float64) {
	if len(values) == 0 {
		return 0, 1
	}
	slices.Sort(values)
	n := len(values)
	centre = values[(n-1)/2]/2 + values[n/2]/2
	for _, x := range values {
		spread += math.Abs(x/2-centre/2) / float64(n) // halved, so that nothing overflows
	}
	switch spread = min(2*spread, math.MaxFloat64); {
	case spread > 1e-14*math.Abs(centre):
		return centre, spread
	case centre != 0:
		return centre, math.Abs(centre)
	}
	return 0, 1
}
