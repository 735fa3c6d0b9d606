package selection

import (
	"errors"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/warning"
)

// Normal models normal outcomes with an unknown mean, whose prior is flat.
type Normal struct {
	Utility func(mean float64) float64 // finite for every mean
	Sigma   float64                    // the standard deviation of an outcome; 0 estimates it

	// Expected and Improvement optionally give E[U] and E[(U - level)+] for a mean
	// that is N(t, tau²). Without them, or without Sigma, quadrature does.
	Expected    func(t, tau float64) float64
	Improvement func(t, tau, level float64) float64
}

func (Normal) pace() int           { return 16 }
func (Normal) keep() bool          { return false }
func (Normal) admit(float64) error { return nil }

func (m Normal) validate() error {
	switch {
	case m.Utility == nil:
		return errors.New("its Normal model has no Utility")
	case m.Sigma < 0 || !finite(m.Sigma):
		return fmt.Errorf("its Sigma is %v; it must be positive, or 0 to estimate it", m.Sigma)
	}
	return nil
}

func (m Normal) fit(s *sample) (f fit, err error) {
	n, sigma, known := float64(s.n), m.Sigma, m.Sigma > 0
	if !known {
		sigma = s.deviation()
	}
	t, tau := s.mean, sigma/math.Sqrt(n)
	f.mean = point{t, tau}
	f.point, err = delta(m.Utility, t, t, tau)
	f.belief = func() belief {
		return newBelief(func(z float64) (utility, logDensity float64) {
			if known {
				return m.Utility(t + tau*z), -z * z / 2
			}
			return m.Utility(t + tau*z), -n / 2 * math.Log1p(z*z/(n-1)) // Student's t
		})
	}
	if tau == 0 {
		f.caveats.Addf(warning.NoErrorBar, "all samples are equal; rarer outcomes may not have been seen")
	}
	if known && m.Expected != nil {
		f.expected = func() float64 { return m.Expected(t, tau) }
	}
	if known && m.Improvement != nil {
		f.improvement = func(level float64) float64 { return m.Improvement(t, tau, level) }
	}
	return f, err
}
