package decision

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Steps are a little longer than those that are best for a Gaussian (2.4
// standard deviations, 44% accepted). That costs little, and reaches a rare
// event in the tail sooner.
const (
	firstStep      = 3.2
	lineAcceptance = 0.35  // for steps along one coordinate
	wideAcceptance = 0.234 // the limit in many dimensions
)

// burnIn tunes the steps on n samples, and returns the mean spread of the later
// ones. Both samplers tune on the problem's own density: tuned on the calibrated
// one, the steps would shrink to fit a narrow peak of loss and seldom leave it.
func (c *chain) burnIn(ctx context.Context, n int) (meanSpread float64, err error) {
	d := len(c.shape)
	first := min(n, max(n/3, 20*d))
	searches := make([]scaleSearch, d)
	target := wideAcceptance + (lineAcceptance-wideAcceptance)/float64(d)
	for i := range n {
		j := i % d
		if i < first {
			clear(c.step)
			c.step[j] = c.shape[j][j] * c.random.NormFloat64()
		} else {
			c.drawStep()
		}
		chance, _, err := c.try(ctx)
		if err != nil {
			return 0, err
		}
		if i < first {
			c.shape[j][j] *= searches[j].factor(chance)
		} else {
			c.reshape(min(1, float64(d)*math.Pow(float64(i-first+20), -0.6)) * (chance - target))
		}
		if i == first-1 {
			for _, row := range c.shape {
				floats.Scale(1/math.Sqrt(float64(d)), row) // from one coordinate to all at once
			}
		}
		if i >= n/2 {
			meanSpread += c.current.spread / float64(n-n/2)
		}
	}
	return meanSpread, nil
}

// scaleSearch tunes the step along one coordinate.
type scaleSearch struct {
	turns  int // how often the step has gone from too long to too short, or back
	long   bool
	streak int // proposals in a row that were all but certain to end the same way
}

// factor returns what to multiply the step by, after a proposal with this chance
// of acceptance. The gain falls only at turns (Kesten, 1958), and a streak
// crosses orders of magnitude in a few samples.
func (s *scaleSearch) factor(chance float64) float64 {
	long := chance < lineAcceptance
	if long != s.long {
		s.turns, s.long, s.streak = s.turns+1, long, 0
	}
	if chance < 1e-12 || chance > 0.98 {
		s.streak++
	} else {
		s.streak = 0
	}
	switch {
	case s.streak < 4+s.turns/4:
		return math.Exp((chance - lineAcceptance) * 2 / float64(s.turns+6))
	case long:
		return 1.0 / 4
	}
	return 4
}

// reshape multiplies the variance of steps in the last one's direction by
// 1 + change. This is Vihola's robust adaptive Metropolis (2012), which learns
// the density's correlations.
func (c *chain) reshape(change float64) {
	length := floats.Dot(c.noise, c.noise)
	if length == 0 {
		return
	}
	gain := (math.Sqrt(1+change) - 1) / length
	for i, row := range c.shape {
		floats.AddScaled(row, gain*c.step[i], c.noise)
	}
}
