package offpolicy_test

import (
	"context"
	"flag"
	"math"
	"testing"

	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

var designLogs = flag.Int("logs", 400, "logs of each design")

// A way estimates the mean and CVaR 0.1 of a design's target from a log with the true propensities.
type way func(ctx context.Context, d design, log *offpolicy.Log) [2]riskmeasures.Estimate

var meanAndTail = [2]riskmeasures.Measure{riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.1}}

func oneWorker() offpolicy.ModelConfig {
	config := offpolicy.DefaultModelConfig()
	config.Workers = 1
	return config
}

func byWIS(ctx context.Context, d design, log *offpolicy.Log) (got [2]riskmeasures.Estimate) {
	returns := must.Get(must.Get(offpolicy.Weigh(ctx, log, d.target, offpolicy.DefaultConfig())).Sample().Distribution())
	for i, m := range meanAndTail {
		got[i] = must.Get(riskmeasures.Evaluate(m, returns, 0.95))
	}
	return got
}

func doublyRobust(ctx context.Context, log *offpolicy.Log, target policy.Policy) (got [2]riskmeasures.Estimate) {
	dr := must.Get(offpolicy.DoublyRobust(ctx, log, target, oneWorker()))
	for i, m := range meanAndTail {
		got[i] = must.Get(dr.Evaluate(m, 0.95))
	}
	return got
}

// byDR estimates the propensities too, unless the actions are in a box.
func byDR(ctx context.Context, d design, log *offpolicy.Log) [2]riskmeasures.Estimate {
	if log.Spec().Action.Count > 0 {
		log = must.Get(log.EstimatePropensities(ctx, oneWorker()))
	}
	return doublyRobust(ctx, log, d.target)
}

func byWrongPropensities(ctx context.Context, d design, log *offpolicy.Log) [2]riskmeasures.Estimate {
	return doublyRobust(ctx, misweighed(d, log), d.target)
}

// byWrongOutcomes hides the features from the outcome model. It scales them down until its
// float32 holds only zeros, and the target scales them up again.
func byWrongOutcomes(ctx context.Context, d design, log *offpolicy.Log) [2]riskmeasures.Estimate {
	const tiny = 0x1p-200
	log = rewritten(must.Get(log.EstimatePropensities(ctx, oneWorker())), func(state []float64, _ *float64) {
		for j := range state {
			state[j] *= tiny
		}
	})
	target := d.target.(softmaxRule)
	return doublyRobust(ctx, log, softmaxOf(target.actions, func(x []float64, a int) float64 {
		return target.logit([]float64{x[0] / tiny, x[1] / tiny, x[2] / tiny, x[3] / tiny, x[4] / tiny}, a)
	}))
}

// A record sums up the estimates of one measure.
type record struct{ rmse, bias, stdErr, covered float64 }

func (d design) try(ctx context.Context, estimate way, logs int, truth riskmeasures.Distribution) (records [2]record) {
	got := make([][2]riskmeasures.Estimate, logs)
	_ = parallel.Each(ctx, 0, logs, func(ctx context.Context, i int) error {
		got[i] = estimate(ctx, d, d.log(d.episodes, uint64(1000+i)))
		return nil
	})
	for m := range records {
		r, want, n := &records[m], meanAndTail[m].Value(truth), float64(logs)
		for _, both := range got {
			e := both[m]
			r.rmse, r.bias, r.stdErr = math.Hypot(r.rmse, (e.Value-want)/math.Sqrt(n)), r.bias+(e.Value-want)/n, r.stdErr+e.StdErr/n
			if e.Lower <= want && want <= e.Upper {
				r.covered += 1 / n
			}
		}
	}
	return records
}

func TestEitherModelMayBeWrong(t *testing.T) {
	const logs = 4
	d := designs[0]
	truth := d.truth(100)
	for name, estimate := range map[string]way{"propensities": byWrongPropensities, "outcomes": byWrongOutcomes, "neither": byDR} {
		for m, r := range d.try(t.Context(), estimate, logs, truth) {
			if !(math.Abs(r.bias) < 3.5*r.stdErr/math.Sqrt(logs)) {
				t.Errorf("with %s wrong, %T has %+v", name, meanAndTail[m], r)
			}
		}
	}
	// The wrong propensities do mislead an estimator that has nothing else.
	misled := func(ctx context.Context, d design, log *offpolicy.Log) [2]riskmeasures.Estimate {
		return byWIS(ctx, d, misweighed(d, log))
	}
	if r := d.try(t.Context(), misled, logs, truth)[0]; math.Abs(r.bias) < 3.5*r.stdErr/math.Sqrt(logs) {
		t.Errorf("wis has %+v", r)
	}
}

// BenchmarkDesigns reports the error of dr over that of wis, how often its intervals cover, and its
// bias in standard errors.
func BenchmarkDesigns(b *testing.B) {
	for _, d := range designs {
		b.Run(d.name, func(b *testing.B) {
			truth := d.truth(2000)
			wis := d.try(b.Context(), byWIS, *designLogs, truth)
			report := func(name string, estimate way) {
				b.Run(name, func(b *testing.B) {
					for m, r := range d.try(b.Context(), estimate, *designLogs, truth) {
						measure := []string{"mean", "cvar"}[m]
						b.ReportMetric(r.rmse/wis[m].rmse, measure+"-error")
						b.ReportMetric(100*r.covered, measure+"-covered")
						b.ReportMetric(r.bias/r.stdErr, measure+"-bias")
					}
				})
			}
			if report("dr", byDR); d.logger.Spec().Action.Count > 0 {
				report("wrong-propensities", byWrongPropensities)
				report("wrong-outcomes", byWrongOutcomes)
			}
		})
	}
}
