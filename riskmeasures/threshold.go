package riskmeasures

// Expectation is a measure whose value is the expectation of a fixed utility.
type Expectation interface {
	Utility(x float64) float64
}

// Thresholder is a measure that has a [ThresholdForm]. A planner then finds its
// optimum by a search over one number, and not only a local one.
type Thresholder interface {
	ThresholdForm() ThresholdForm
}

// ThresholdForm describes a measure as the maximum over a threshold b of
//
//	(1 - Mix)·E[X] + Mix·(b - E[(b - X)+] / Alpha),
//
// or, if Quantile is set, as the largest b with P(X < b) < Alpha.
type ThresholdForm struct {
	Alpha    float64 // in (0, 1]
	Mix      float64 // in [0, 1]
	Quantile bool
}

// ThresholdForm implements [Thresholder].
func (m CVaR) ThresholdForm() ThresholdForm { return ThresholdForm{Alpha: m.Alpha, Mix: 1} }

// ThresholdForm implements [Thresholder].
func (m MeanCVaR) ThresholdForm() ThresholdForm { return ThresholdForm{Alpha: m.Alpha, Mix: m.Mix} }

// ThresholdForm implements [Thresholder].
func (m VaR) ThresholdForm() ThresholdForm { return ThresholdForm{Alpha: m.Alpha, Quantile: true} }
