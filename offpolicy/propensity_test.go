package offpolicy_test

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/warning"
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

// estimatedFrom estimates the propensities of a log of n rows.
func estimatedFrom(t *testing.T, header string, n int, row func(i int, r *rng.Stream) string) *offpolicy.Log {
	text, r := []string{header}, rng.New(1)
	for i := range n {
		text = append(text, row(i, r))
	}
	log := must.Get(readText(t, strings.Join(text, " "), offpolicy.ReadConfig{}))
	return must.Get(log.EstimatePropensities(t.Context(), offpolicy.DefaultModelConfig()))
}

func TestEstimatedPropensitiesOfDiscreteStates(t *testing.T) {
	for model, favourite := range map[string]func(state, time int) int{
		"constant":              func(int, int) int { return 0 },
		"counts by state":       func(state, _ int) int { return state % 5 },
		"counts by time":        func(_, time int) int { return time },
		"counts by state, time": func(state, time int) int { return (state + time/2) % 5 },
	} {
		fit := estimatedFrom(t, "episode,state,action,reward,propensity", 12_000, func(i int, r *rng.Stream) string {
			state, p := r.IntN(100), []float64{0.1, 0.1, 0.1, 0.1, 0.1}
			p[favourite(state, i%4)] = 0.6
			action := r.Choose(p)
			return fmt.Sprintf("%d,%d,%d,0,%v", i/4, state, action, p[action])
		}).PropensityFit()
		// Counting k outcomes n times costs about (k-1)/2n in log loss, and the finest cells have n = 24.
		if fit.Model != model || math.Abs(fit.LogLoss-fit.LoggedLogLoss) > 0.1 {
			t.Errorf("got %q with the log loss %.3f; want %q and %.3f", fit.Model, fit.LogLoss, model, fit.LoggedLogLoss)
		}
	}
}

func TestEstimatedPropensitiesKeepToMasks(t *testing.T) {
	for _, state := range []string{"state", "state_0"} {
		fit := estimatedFrom(t, state+",action,allowed,reward,propensity", 2000, func(_ int, r *rng.Stream) string {
			first := r.IntN(4)
			return fmt.Sprintf("%d,%d,%d/%d,0,0.5", r.IntN(3), (first+r.IntN(2))%4, first, (first+1)%4)
		}).PropensityFit()
		if fit.LoggedFactor > 1.1 {
			t.Errorf("%s: the estimates are off by a factor of %.2f", state, fit.LoggedFactor)
		}
	}
}

// The logger never takes action 1 in a fifth of the states, which are drawn afresh at each step.
func TestEstimatedPropensitiesShowMissingOverlap(t *testing.T) {
	for steps, want := range map[int]float64{1: 0.2, 4: 1 - math.Pow(0.8, 4)} {
		log := estimatedFrom(t, "episode,state_0,state_1,action,reward", 6000, func(i int, r *rng.Stream) string {
			x, action := r.IntN(5), 0
			if x != 2 && r.Float64() < 0.7 {
				action = 1
			}
			return fmt.Sprintf("%d,%d,%.3f,%d,%.3f", i/steps, x, r.NormFloat64(), action, r.NormFloat64())
		})
		always := must.Get(policy.Constant(log.Spec(), []float64{0, 1}))
		d := must.Get(offpolicy.Weigh(t.Context(), log, always, offpolicy.DefaultConfig())).Diagnose()
		if math.Abs(d.Unsupported-want) > 0.05 || d.CannotTell != (want > 0.5) || !d.Caveats.Has(warning.NoOverlap) {
			t.Errorf("%d steps: %.3f is unsupported, with %q; want %.3f", steps, d.Unsupported, d.Warnings, want)
		}
	}
}

func TestEstimatedPropensitiesIgnoreWorkers(t *testing.T) {
	log, config := designs[1].log(1500, 2), offpolicy.DefaultModelConfig()
	var fits [2]*offpolicy.PropensityFit
	for i := range fits {
		config.Workers = 1 + 3*i
		fits[i] = must.Get(log.EstimatePropensities(t.Context(), config)).PropensityFit()
	}
	if !reflect.DeepEqual(fits[0], fits[1]) {
		t.Errorf("one worker gives %+v, and four %+v", fits[0], fits[1])
	}
}

func TestEstimatePropensitiesRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"action_0,reward 0.5,1 0.2,1": "only for discrete actions",
		"reward,propensity 1,1 2,1":   "needs the logged actions",
		"action,reward 0,1":           "cannot be split",
	} {
		_, err := must.Get(readText(t, text, offpolicy.ReadConfig{})).EstimatePropensities(t.Context(), offpolicy.DefaultModelConfig())
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	for _, text := range []string{"state_0,action,reward 1,0,1 2,1,1", "state_0,action,reward 1,0,1 1,0,2 1,0,3", "action,reward 0,1 1,1"} {
		log := must.Get(must.Get(readText(t, text, offpolicy.ReadConfig{})).EstimatePropensities(t.Context(), offpolicy.DefaultModelConfig()))
		if loss := log.PropensityFit().LogLoss; math.IsNaN(loss) || math.IsInf(loss, 0) {
			t.Errorf("%s: the log loss is %v", text, loss)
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
