package offpolicy

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

const (
	enoughSamples = 50   // effective samples below which intervals lose their coverage
	tooFewSamples = 10   // and below which a value says nothing
	mostShare     = 0.01 // of the weight, for one episode
	defaultTail   = 0.05 // for a measure that is not linear and names no tail
)

// Diagnostics say how far weighted returns can be trusted. What is undefined is NaN.
type Diagnostics struct {
	Samples int
	ESS     float64 // effective sample size, (Σρ)²/Σρ²

	// TailESS is the effective sample size of the worst Alpha of the mass. Alpha
	// is the least that the measures read: 1 for the mean, and 0.05 for a measure
	// that names no tail.
	TailESS, Alpha float64

	LargestWeight float64
	LargestShare  float64 // of the sum of the weights
	MeanWeight    float64 // 1 in expectation, if the propensities are right and cover the target

	// Unsupported is the share of the target's episodes that take an action which
	// the log never has in that state, or whose estimated propensity is about nil
	// there. Only [Weights.Diagnose] can tell.
	Unsupported float64

	// Propensities is nil unless these figures rest on estimated ones. Show its Note.
	Propensities *PropensityFit

	// CannotTell says that the tail has fewer than 10 effective samples, or that
	// most of the target's episodes are missing.
	CannotTell bool

	Caveats  warning.List // each says what to do
	Warnings []string     // the messages of Caveats
}

// Diagnose describes a sample's weights, for the measures that will read it.
func Diagnose(sample riskmeasures.Sample, measures ...riskmeasures.Measure) Diagnostics {
	if w, ok := sample.Origin.(origin); ok && sample.MeanOnly { // its weights are not in the sample
		return w.diagnose(riskmeasures.Distribution{}, measures...)
	}
	d := diagnose(sample, 1, riskmeasures.Distribution{}, measures)
	if w, ok := sample.Origin.(origin); ok {
		w.warnOfMeanWeight(&d)
	} else if !d.CannotTell && offOne(d.MeanWeight, d.ESS, float64(d.Samples)) != 0 {
		d.warnOfPropensities("weight", d.MeanWeight)
	}
	return d
}

// diagnose is for a sample whose true weights are scale times its own. Returns is its
// distribution, or empty if that is not yet known.
func diagnose(sample riskmeasures.Sample, scale float64, returns riskmeasures.Distribution, measures []riskmeasures.Measure) Diagnostics {
	d := undiagnosed(len(sample.Values), measures)
	var err error
	if sample.Weights != nil && returns.Len() == 0 {
		returns, err = riskmeasures.FromWeights(sample.Values, sample.Weights, sample.Weighting)
	}
	switch {
	case err != nil:
		d.CannotTell = true
		d.warn(warning.NoOverlap, "these episodes cannot tell: %v; use episodes from a policy closer to the target", err)
	case sample.Weights == nil:
		d.LargestWeight, d.MeanWeight, d.LargestShare = 1, 1, 1/float64(d.Samples)
		d.describeEqual()
	case sample.Weighting == riskmeasures.Counts:
		d.Samples = returns.Samples()
		d.describeEqual()
	case sample.Weighting != riskmeasures.Probabilities:
		d.describe(sample, returns, scale)
	}
	return d
}

func undiagnosed(samples int, measures []riskmeasures.Measure) Diagnostics {
	nan := math.NaN()
	return Diagnostics{
		Samples: samples, Alpha: thinnestTail(measures),
		ESS: nan, TailESS: nan, LargestWeight: nan, LargestShare: nan, MeanWeight: nan, Unsupported: nan,
	}
}

// describeEqual is for samples that weigh the same.
func (d *Diagnostics) describeEqual() {
	d.ESS, d.TailESS = float64(d.Samples), d.Alpha*float64(d.Samples)
	d.warnOfSize()
}

func thinnestTail(measures []riskmeasures.Measure) float64 {
	thinnest := 1.0
	for _, m := range measures {
		if alpha, ok := riskmeasures.LowerTail(m); ok {
			thinnest = min(thinnest, alpha)
		} else if !riskmeasures.IsLinear(m) {
			thinnest = min(thinnest, defaultTail)
		}
	}
	return thinnest
}

// moments are the sums of some weights and of their squares.
type moments struct{ first, second float64 }

func (m *moments) add(w float64) { m.first, m.second = m.first+w, m.second+w*w }

func (m moments) effectiveSize() float64 {
	if m.second == 0 {
		return 0
	}
	return m.first * m.first / m.second
}

func (d *Diagnostics) describe(sample riskmeasures.Sample, returns riskmeasures.Distribution, scale float64) {
	largest, edge := slices.Max(sample.Weights), returns.Quantile(d.Alpha)
	var all, below, at moments
	for i, w := range sample.Weights {
		w /= largest
		all.add(w)
		if x := sample.Values[i]; x < edge {
			below.add(w)
		} else if x == edge {
			at.add(w)
		}
	}
	n := float64(d.Samples)
	d.ESS, d.LargestShare = all.effectiveSize(), 1/all.first
	d.LargestWeight, d.MeanWeight = largest*scale, largest*scale*(all.first/n)
	if d.TailESS = d.ESS; d.Alpha < 1 {
		// The tail takes a part of the samples on its edge.
		part := 0.0
		if at.first > 0 {
			part = min(max((d.Alpha/returns.Total()*all.first-below.first)/at.first, 0), 1)
		}
		d.TailESS = moments{below.first + part*at.first, below.second + part*at.second}.effectiveSize()
	}
	d.warnOfSize()
	// A log misses, one time in twenty, what it should hold three times.
	if len(d.Caveats) == 0 && d.LargestShare > mostShare && d.ESS < n/2 {
		d.warn(warning.UnevenWeights, "one episode has %.2g%% of the weight, so outcomes that the target meets up to %.2g%% of the time may be missing from the values "+
			"and their error bars; get more episodes, or ones from a policy closer to the target", 100*d.LargestShare, 300*d.LargestShare)
	}
}

func (d *Diagnostics) warnOfSize() {
	const slack = 1 - 1e-9 // 0.05 of 1,000 is 50
	if d.TailESS >= enoughSamples*slack {
		return
	}
	d.CannotTell = d.TailESS < tooFewSamples*slack
	kind, remedy := warning.FewSamples, "get more episodes"
	if d.ESS < float64(d.Samples)/2 {
		kind, remedy = warning.UnevenWeights, remedy+", or ones from a policy closer to the target"
	}
	if d.Alpha == 1 || d.ESS < tooFewSamples && d.ESS < float64(d.Samples)*slack {
		d.warn(kind, "%sthe effective sample size is %.3g of %d episodes, and intervals need %d; %s",
			d.verdict(), d.ESS, d.Samples, enoughSamples, remedy)
		return
	}
	verdict := ""
	if d.CannotTell {
		verdict = "these episodes cannot tell how bad the tail is: "
	}
	d.warn(warning.ThinTail, "%sthe worst %.6g%% has an effective sample size of %.3g, and intervals need %d; %s, or look at a wider tail",
		verdict, 100*d.Alpha, d.TailESS, enoughSamples, remedy)
}

func (d *Diagnostics) verdict() string {
	if d.CannotTell {
		return "these episodes cannot tell how the policy does: "
	}
	return ""
}

// warn adds a warning. The first since CannotTell was set gives the reason, and is decisive.
func (d *Diagnostics) warn(kind warning.Kind, format string, args ...any) {
	decisive := d.CannotTell && !slices.ContainsFunc(d.Caveats, func(w warning.Warning) bool { return w.Decisive })
	d.add(warning.Warning{Kind: kind, Message: fmt.Sprintf(format, args...), Decisive: decisive})
}

func (d *Diagnostics) add(caveats ...warning.Warning) {
	d.Caveats.Add(caveats...)
	d.Caveats = d.Caveats.Ranked()
	d.Warnings = d.Caveats.Messages()
}
