package policy

import "github.com/riskgym/riskgym/env"

// calibrator is a policy that takes the scale of its inputs from episodes.
type calibrator interface {
	needsCalibration() bool

	// calibrate returns a policy with the same number of parameters.
	calibrate(batch *env.Trajectories) (Trainable, error)
}

// NeedsCalibration reports whether p has yet to learn the scale of its inputs:
// the bin edges of the return so far, or the centre and spread of observations.
func NeedsCalibration(p Policy) bool {
	c, ok := p.(calibrator)
	return ok && c.needsCalibration()
}

// Calibrate fixes the scale of p's inputs from episodes that p ran. A policy
// that is new acts the same before and after, so the episodes can also be learned
// from. If p needs no calibration, it is returned as it is.
func Calibrate(p Trainable, batch *env.Trajectories) (Trainable, error) {
	if !NeedsCalibration(p) || len(batch.Steps) == 0 {
		return p, nil
	}
	return p.(calibrator).calibrate(batch)
}
