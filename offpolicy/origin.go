package offpolicy

import (
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// origin goes with every sample that this package gives out, so that whoever evaluates
// one is told of its weights, and is refused an interval that would not hold.
type origin struct {
	*Weights
	noBand error
}

// Check implements [riskmeasures.Origin].
func (o origin) Check(kind riskmeasures.IntervalKind) error {
	if kind == riskmeasures.Band {
		return o.noBand
	}
	return nil
}

// Review implements [riskmeasures.Origin].
func (o origin) Review(m riskmeasures.Measure, returns riskmeasures.Distribution, shown warning.List) warning.List {
	if o.config.PerDecision {
		returns = riskmeasures.Distribution{} // it is that of the terms
	}
	d := o.diagnose(returns, m)
	d.Caveats.Add(shown.Besides(d.Caveats)...)
	return d.Caveats.Merged()
}

// modelOrigin goes with a model's distribution, which would otherwise pass for exact.
type modelOrigin struct{ *ModelEstimate }

var noSamplingError = warning.Warning{
	Kind:    warning.NoErrorBar,
	Message: "a model's distribution shows none of its sampling error; use ModelEstimate.Evaluate for an error bar",
}

// Check implements [riskmeasures.Origin].
func (modelOrigin) Check(riskmeasures.IntervalKind) error { return nil }

// Review implements [riskmeasures.Origin].
func (o modelOrigin) Review(m riskmeasures.Measure, _ riskmeasures.Distribution, shown warning.List) warning.List {
	all := o.Diagnose(m).Caveats
	all.Add(o.caveats...)
	all.Add(shown...)
	all.Add(noSamplingError)
	return all.Merged()
}
