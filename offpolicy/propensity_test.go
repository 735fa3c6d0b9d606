package offpolicy_test

import (
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
)

func TestEstimatedPropensitiesFindTheLogger(t *testing.T) {
	for i, model := range []string{"logistic", "logistic with boosted trees", "logistic"} {
		d := designs[i]
		log := must.Get(d.log(d.episodes, 1).EstimatePropensities(t.Context(), offpolicy.DefaultModelConfig()))
		fit := log.PropensityFit()
		if found := (fit.ConstantLogLoss - fit.LogLoss) / (fit.ConstantLogLoss - fit.LoggedLogLoss); fit.Model != model || found < 0.6 || found > 1.05 {
			t.Errorf("%s: the model %q gains %.2f of what the true propensities do; want %q and most of it", d.name, fit.Model, found, model)
		}
		got := must.Get(offpolicy.Weigh(t.Context(), log, d.target, offpolicy.DefaultConfig())).Diagnose()
		if len(got.Caveats) > 0 || got.Propensities == nil {
			t.Errorf("%s: got the warnings %v and the fit %v; want a fit alone", d.name, got.Caveats, got.Propensities)
		}
	}
}

func BenchmarkEstimatePropensities(b *testing.B) {
	config := offpolicy.DefaultModelConfig()
	config.Workers = 1
	for _, d := range designs[:3] {
		log := d.log(d.episodes, 1)
		b.Run(d.name, func(b *testing.B) {
			for b.Loop() {
				must.Get(log.EstimatePropensities(b.Context(), config))
			}
		})
	}
}
