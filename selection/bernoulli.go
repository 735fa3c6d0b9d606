package selection

import (
	"errors"
	"fmt"
	"math"
)

// Bernoulli models outcomes that are 1 with an unknown probability p, and else 0.
// The prior of p is flat, so its posterior is a beta distribution.
type Bernoulli struct {
	Utility func(p float64) float64 // finite on [0, 1]

	// Expected optionally gives the mean utility for p ~ Beta(alpha, beta). Without
	// it, quadrature does.
	Expected func(alpha, beta float64) float64
}

func (Bernoulli) pace() int  { return 16 }
func (Bernoulli) keep() bool { return false }

func (m Bernoulli) validate() error {
	if m.Utility == nil {
		return errors.New("its Bernoulli model has no Utility")
	}
	return nil
}

func (Bernoulli) admit(x float64) error {
	if x != 0 && x != 1 {
		return fmt.Errorf("the outcome is %v; a Bernoulli model takes 0 or 1", x)
	}
	return nil
}

func (m Bernoulli) fit(s *sample) (f fit, err error) {
	n := float64(s.n)
	alpha, beta := s.sum+1, n-s.sum+1
	// The posterior's spread, unlike p(1-p)/n, is positive before the first win.
	p := alpha / (n + 2)
	step := math.Sqrt(p * (1 - p) / (n + 3))
	f.mean = point{s.sum / n, step}
	f.point, err = delta(m.Utility, s.sum/n, p, step)
	f.belief = func() belief {
		centre, scale := math.Log(alpha/beta), math.Sqrt(1/alpha+1/beta)
		return newBelief(func(z float64) (utility, logDensity float64) {
			logit := centre + scale*z
			odds := math.Exp(logit)
			return m.Utility(odds / (1 + odds)), alpha*logit - (alpha+beta)*math.Log1p(odds)
		})
	}
	if m.Expected != nil {
		f.expected = func() float64 { return m.Expected(alpha, beta) }
	}
	return f, err
}
