package riskgym

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

const (
	// mostUnsupported is the share of a policy's episodes that may take actions which the held-out
	// part lacks. Some always do, by chance, in states that are rare.
	mostUnsupported = 0.01

	enoughSamples = 50 // effective ones, as in the diagnostics
)

// unseenEffect says how far a measure would move if the share of the returns that uneven weights
// may miss, three times that of the heaviest episode, lay at the worst logged return, or at the best.
func unseenEffect(m riskmeasures.Measure, returns riskmeasures.Distribution, d offpolicy.Diagnostics, logged []float64) (fall, rise float64) {
	if !d.Caveats.Has(warning.UnevenWeights) {
		return 0, 0
	}
	missing := min(3*d.LargestShare, 1)
	masses := append(floats.ScaleTo(make([]float64, returns.Len()), (1-missing)/returns.Total(), returns.Masses()), missing)
	change := func(extreme float64) float64 {
		moved, err := riskmeasures.FromWeights(append(slices.Clone(returns.Values()), extreme), masses, riskmeasures.Probabilities)
		if err != nil {
			return math.NaN() // which no gain passes
		}
		return math.Abs(m.Value(moved) - m.Value(returns))
	}
	return change(slices.Min(logged)), change(slices.Max(logged))
}

// judge gives the verdict on a gain. Any reason to distrust its interval comes before what that says.
func judge(m riskmeasures.Measure, gain riskmeasures.Estimate, s scorer, logged []float64, caveats warning.List) (Verdict, string) {
	d := s.diagnose(m) // the other measures' tails are no reason to doubt this one
	fall, rise := unseenEffect(m, s.returns, d, logged)
	all := slices.Concat(d.Caveats, caveats)
	switch {
	case all.Has(warning.Incomplete, warning.NotFinite):
		return CannotTell, "the learned policy could not be scored"
	case d.Unsupported >= mostUnsupported:
		return CannotTell, "the learned policy takes actions that the held-out episodes lack"
	case d.LargestWeight < 1+1e-6 && d.MeanWeight > 1-1e-6: // any gain is rounding
		return CannotTell, "it acts as the logging policy did in all the held-out episodes"
	case all.Has(warning.ThinTail):
		return CannotTell, "too few of the held-out episodes are in the tail"
	case d.CannotTell || all.Has(warning.FewSamples) || all.Has(warning.UnevenWeights) && d.TailESS < enoughSamples:
		return CannotTell, "too few of the held-out episodes are like those of the learned policy"
	case all.Has(warning.Propensities, warning.Disagreement):
		return CannotTell, "the propensities look wrong"
	case all.Has(warning.Dependent):
		return CannotTell, "the episodes depend on each other more than the interval allows for"
	case all.Has(warning.HeavyTail, warning.UnseenOutcomes, warning.ScarceData):
		return CannotTell, "rare outcomes could move the gain by more than its interval shows"
	case !(gain.StdErr > 0 && gain.Upper-gain.Lower > 1e-9*math.Abs(m.Value(s.returns))):
		return CannotTell, "the gain has no error bar"
	case gain.Lower > fall:
		return Better, "the gain's interval is above 0"
	case gain.Upper < -rise:
		return Worse, "the gain's interval is below 0"
	case gain.Lower > 0 || gain.Upper < 0:
		return CannotTell, "the weights are so uneven that outcomes which the held-out episodes miss could undo the gain"
	}
	return CannotTell, "the gain's interval includes 0"
}
