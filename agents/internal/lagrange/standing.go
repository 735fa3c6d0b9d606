package lagrange

import (
	"cmp"
	"math"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Clearance is how many standard errors a candidate must lie above a floor, since the
// luckiest of several flatters itself. One that training has held to the floors, over many more
// episodes, may be let off with less.
const Clearance = 2.0

// Standing ranks a candidate for the final policy: first by its floors, and then by its score.
type Standing struct {
	Met   bool
	Slack float64 // beyond the [Clearance] of the tightest floor, in its spreads
	Score float64
}

// Compare is positive if s is the better, negative if other is, and 0 for a tie.
func (s Standing) Compare(other Standing) int {
	switch {
	case s.Met && other.Met:
		return cmp.Compare(s.Score, other.Score)
	case s.Met:
		return 1
	case other.Met:
		return -1
	}
	return cmp.Or(cmp.Compare(s.Slack, other.Slack), cmp.Compare(s.Score, other.Score))
}

// Judge returns the standing of a candidate with these fresh returns and this score,
// which must clear each floor by so many standard errors.
func (d Dual) Judge(fresh riskmeasures.Distribution, score, clearance float64) (Standing, *agents.FloorProgress) {
	s := Standing{Met: true, Slack: math.Inf(1), Score: score}
	if len(d.Floors) == 0 {
		return s, nil
	}
	progress := new(agents.FloorProgress)
	for i, f := range d.Floors {
		value := f.Measure.Value(fresh)
		stdErr := spreadOf(riskmeasures.Influence(f.Measure, fresh), fresh) / math.Sqrt(float64(fresh.Samples()))
		s.Met = s.Met && value-clearance*stdErr >= f.AtLeast
		s.Slack = min(s.Slack, (value-Clearance*stdErr-f.AtLeast)/d.unit(i))
		progress.Values, progress.Multipliers = append(progress.Values, value), append(progress.Multipliers, math.Exp(d.each[i].integral))
	}
	return s, progress
}
