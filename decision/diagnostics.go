package decision

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/warning"
)

// Diagnostics describe the chain after its burn-in.
type Diagnostics struct {
	BurnIn, Kept int       // together, the budget
	Steps        []float64 // the standard deviation of a step in each coordinate
	Acceptance   float64   // the share of proposals that moved the chain

	// ESS is the number of independent draws that the chain is worth, and RHat
	// is near 1 if its four quarters agree. Each is the worst over the
	// coordinates and the lead.
	ESS, RHat float64

	// WeightESS is (Σw)²/Σw², which takes no account of autocorrelation.
	WeightESS float64

	// LeadSupport is the effective number of separate visits behind the lead's
	// standard error. It is 0 if the lead was the same at every point.
	LeadSupport float64
}

// Limits beyond which a result gets a warning.
const (
	leastESS        = 100
	leastSupport    = 5
	mostRHat        = 1.05
	leastAcceptance = 0.03
	mostAcceptance  = 0.8
)

// watch lets a series worsen ESS and RHat.
func (d *Diagnostics) watch(series []float64) {
	if constant(series) {
		d.ESS, d.RHat = 1, math.Inf(1)
		return
	}
	d.ESS = min(d.ESS, stat.Variance(series, nil)/varianceOfMean(series))
	d.RHat = max(d.RHat, splitRHat(series))
}

func (r Result) caveats(p Problem, sampler Sampler, t *trace) (all warning.List) {
	const retune = "lengthen the burn-in, or give the problem a scale"
	if t.moves == 0 {
		all.Addf(warning.NoErrorBar, "the chain never moved, so the values are those of one point; use more samples, %s", retune)
		return all
	}
	more := "use more samples"
	if sampler == Plain {
		more = "use the calibrated sampler or more samples"
	}
	if r.Acceptance < leastAcceptance {
		all.Addf(warning.NotConverged, "only %.1f%% of proposals were accepted, so the steps are too long; %s", 100*r.Acceptance, retune)
	} else if r.Acceptance > mostAcceptance {
		all.Addf(warning.NotConverged, "%.0f%% of proposals were accepted, so the steps are too short; %s", 100*r.Acceptance, retune)
	}
	if !(r.RHat <= mostRHat) {
		all.Addf(warning.NotConverged, "the parts of the chain disagree (split R-hat %.2f, above %v); use more samples, or start at a more typical point", r.RHat, mostRHat)
	}
	if !(r.ESS >= leastESS) {
		all.Addf(warning.FewSamples, "the chain is worth only %.0f independent samples, so the standard errors may be too small; use at least %.0f times as many samples",
			r.ESS, math.Ceil(1.5*leastESS/r.ESS))
	}
	for a, name := range p.Actions {
		if t.unseen(a) > 0 {
			all.Addf(warning.UnseenOutcomes, "the utility of %q changed only at points that the chain rejected, so its value leaves out a rare event and its error is rough; %s", name, more)
		}
	}
	best, next := p.Actions[r.Best], p.Actions[r.Next]
	if r.LeadSupport == 0 {
		all.Addf(warning.UnseenOutcomes, "%q and %q differed by the same amount at every kept point, so a rare event that the chain missed could overturn the lead; %s", best, next, more)
	} else if r.LeadSupport < leastSupport {
		all.Addf(warning.HeavyTail, "the lead rests on about %.0f rare points, so it and its error are unreliable; %s", r.LeadSupport, more)
	}
	if r.Lead.Value < 2*r.Lead.StdErr {
		all.Addf(warning.TooClose, "%q leads %q by less than two standard errors, so either may be best; %s", best, next, more)
	}
	return all
}
