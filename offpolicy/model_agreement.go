package offpolicy

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

const (
	// disagreeAt is the confidence of the test. It is high because a run tests several
	// measures, and because weighted terms have heavier tails than the normal.
	disagreeAt = 0.999

	mostUnsupported = 0.01 // of the target's episodes, for wis to be a fair check
)

// disagreement compares an estimate, whose terms are l, with that of wis, wherever the weights
// can tell. They disagree if wis is outside the estimate's interval, and the gap is more than chance.
func (e *ModelEstimate) disagreement(m riskmeasures.Measure, l modelTerms, estimate riskmeasures.Estimate) warning.List {
	if e.Weights() == nil {
		return nil
	}
	sample := e.weights.episodes
	returns, err := sample.Distribution()
	if err != nil {
		return nil
	}
	if d := e.weights.diagnose(returns, m); !(d.TailESS >= enoughSamples) || d.Unsupported > mostUnsupported {
		return nil
	}
	wis, err := riskmeasures.Evaluate(m, returns, disagreeAt)
	rounding := 1e-9 * math.Abs(wis.Value)
	if err != nil || !(wis.Value < estimate.Lower-rounding || wis.Value > estimate.Upper+rounding) {
		return nil
	}
	if _, own := m.(riskmeasures.Intervaler); own { // a quantile has no smooth influence to pair
		if !(wis.Upper < estimate.Lower || wis.Lower > estimate.Upper) {
			return nil
		}
	} else if gap, err := l.lessWeighted(wis.Value, riskmeasures.Influence(m, returns), sample).interval(e.log, disagreeAt); err != nil || !(gap.Lower > 0 || gap.Upper < 0) {
		return nil
	}
	name, meaning := "dm", "either the model is wrong, as when the logged state leaves out something that matters, or the propensities are; if you trust the propensities, use dr"
	if e.robust {
		name, meaning = "dr", "the propensities are probably wrong, and dr is then right only if its model is; check them, and compare with dm"
	}
	return warning.List{{Kind: warning.Disagreement, Decisive: true, Message: fmt.Sprintf(
		"the estimators disagree by more than their errors: %s gives %.4g and wis %.4g, so %s", name, estimate.Value, wis.Value, meaning)}}
}

// lessWeighted returns l less a value from weighted returns, paired by episode.
func (l modelTerms) lessWeighted(value float64, influence func(float64) float64, sample riskmeasures.Sample) modelTerms {
	heights := make([]float64, len(sample.Values))
	for i, x := range sample.Values {
		if sample.Weights[i] > 0 {
			heights[i] = influence(x)
		}
	}
	centre, meanWeight := stat.Mean(heights, sample.Weights), stat.Mean(sample.Weights, nil)
	for i, height := range heights {
		heights[i] = l.terms[i] - sample.Weights[i]/meanWeight*(height-centre)
	}
	l.value, l.terms = l.value-value, heights
	return l
}
