package catalog

import (
	"fmt"

	"github.com/riskgym/riskgym/riskmeasures"
)

// MeasureEntry is a risk measure in a catalog.
type MeasureEntry struct {
	Entry

	// NotObjective, if set, says why the measure must not be maximised and what
	// to use instead. Commands that optimise refuse it with these words.
	NotObjective string `json:"not_objective,omitempty"`

	New func(Values) (riskmeasures.Measure, error) `json:"-"`
}

func builtinMeasures() []MeasureEntry {
	type measure = riskmeasures.Measure
	entry := func(name, summary string, build func(Values) measure, options ...Option) MeasureEntry {
		return MeasureEntry{
			Entry: Entry{Name: name, Summary: summary, Options: options},
			New:   func(v Values) (measure, error) { return build(v), nil },
		}
	}
	alpha := FloatOption("alpha", 0.05, "share of the lower tail; 0.05 is the worst 5%")
	variance := entry("variance", "mean squared distance from the mean; a spread, so lower is safer",
		func(Values) measure { return riskmeasures.Variance{} })
	variance.NotObjective = "maximising the variance seeks risk and ignores the mean; use meanstd, which trades one against the other"

	return []MeasureEntry{
		entry("mean", "expected return", func(Values) measure { return riskmeasures.Mean{} }),
		variance,
		entry("var", "value at risk: the lower alpha quantile",
			func(v Values) measure { return riskmeasures.VaR{Alpha: v.Float("alpha")} }, alpha),
		entry("cvar", "conditional value at risk: the mean of the worst alpha share",
			func(v Values) measure { return riskmeasures.CVaR{Alpha: v.Float("alpha")} }, alpha),
		entry("evar", "entropic value at risk: a lower bound on cvar",
			func(v Values) measure { return riskmeasures.EVaR{Alpha: v.Float("alpha")} }, alpha),
		entry("entropic", "certainty equivalent of exponential utility",
			func(v Values) measure { return riskmeasures.Entropic{Beta: v.Float("beta")} },
			FloatOption("beta", 1, "aversion to risk, per unit of return")),
		entry("meancvar", "(1 - mix) * mean + mix * cvar",
			func(v Values) measure { return riskmeasures.MeanCVaR{Alpha: v.Float("alpha"), Mix: v.Float("mix")} },
			alpha, FloatOption("mix", 0.5, "weight of cvar, in [0, 1]")),
		entry("meanstd", "mean - penalty * standard deviation",
			func(v Values) measure { return riskmeasures.MeanStd{Penalty: v.Float("penalty")} },
			FloatOption("penalty", 1, "price of one standard deviation")),
		entry("wang", "mean after Wang's distortion of the probabilities",
			func(v Values) measure { return riskmeasures.Wang{Shift: v.Float("shift")} },
			FloatOption("shift", 0.5, "pessimism, in normal standard deviations")),
		entry("chance", "probability of a return at or above a level",
			func(v Values) measure { return riskmeasures.Chance{Above: v.Float("above")} },
			FloatOption("above", 0, "the level")),
		cptEntry(),
	}
}

func cptEntry() MeasureEntry {
	return MeasureEntry{
		Entry: Entry{Name: "cpt", Summary: "value under cumulative prospect theory", Options: []Option{
			ChoiceOption("weight", []string{"tk", "prelec", "logodds", "power", "identity"}, "family of probability weights"),
			FloatOption("gain", 0.61, "curvature of the weight on gains"),
			FloatOption("loss", 0.69, "curvature of the weight on losses"),
			FloatOption("power", 0.88, "exponent of the utility"),
			FloatOption("aversion", 2.25, "factor on the utility of losses"),
			FloatOption("reference", 0, "return that parts gains from losses"),
			{Key: "losspower", Kind: Float, Help: "exponent for losses, if it is not power"},
			{Key: "gainlift", Kind: Float, Help: "lift of a prelec or logodds weight on gains, if it is not 1"},
			{Key: "losslift", Kind: Float, Help: "lift of a prelec or logodds weight on losses, if it is not 1"},
		}},
		New: newCPT,
	}
}

func newCPT(v Values) (_ riskmeasures.Measure, err error) {
	power, lossPower, aversion := v.Float("power"), v.Float("power"), v.Float("aversion")
	if v.Has("losspower") {
		lossPower = v.Float("losspower")
	}
	switch {
	case power <= 0:
		return nil, fmt.Errorf("power is %v; it must be positive", power)
	case lossPower <= 0:
		return nil, fmt.Errorf("losspower is %v; it must be positive", lossPower)
	case aversion < 0:
		return nil, fmt.Errorf("aversion is %v; it must not be negative", aversion)
	}
	m := riskmeasures.CPT{
		Reference:   v.Float("reference"),
		GainUtility: riskmeasures.PowerUtility(power, 1),
		LossUtility: riskmeasures.PowerUtility(lossPower, aversion),
	}
	if m.GainWeight, err = cptWeight(v, "gain"); err != nil {
		return nil, fmt.Errorf("gain: %w", err)
	}
	if m.LossWeight, err = cptWeight(v, "loss"); err != nil {
		return nil, fmt.Errorf("loss: %w", err)
	}
	return m, nil
}

// cptWeight returns the weight function of one side, "gain" or "loss".
func cptWeight(v Values, side string) (riskmeasures.Weight, error) {
	curvature, lift := v.Float(side), 1.0
	if v.Has(side + "lift") {
		lift = v.Float(side + "lift")
	}
	switch family := v.Text("weight"); {
	case family == "prelec":
		return riskmeasures.Prelec(curvature, lift)
	case family == "logodds":
		return riskmeasures.LogOdds(curvature, lift)
	case lift != 1:
		return nil, fmt.Errorf("the weight %s has no lift; drop %slift, or use weight=prelec or weight=logodds", family, side)
	case family == "tk":
		return riskmeasures.TverskyKahneman(curvature)
	case family == "power":
		return riskmeasures.PowerWeight(curvature)
	}
	return riskmeasures.IdentityWeight, nil
}
