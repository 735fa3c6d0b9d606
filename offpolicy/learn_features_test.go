package offpolicy_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// A lender offers one of three loans. The dearer ones earn more, above all from a high income,
// x[3], and are less certain. Each has a feature that adds to its risk. The return is normal.
func loan(x []float64, a int) (mean, deviation float64) {
	return float64(a) * (0.6 + 0.2*x[3]), (1 + 0.5*float64(a)) * math.Exp(0.5*x[a])
}

var lending = design{
	name: "lending", steps: 1, episodes: 20_000,
	logger: softmaxOf(3, func(x []float64, a int) float64 { return float64(a) * (0.4*x[0] - 0.2*x[3]) }),
	step: func(x []float64, a env.Action, r *rng.Stream) float64 {
		mean, deviation := loan(x, a.Index)
		return mean + deviation*r.NormFloat64()
	},
}

// bestLoan is the rule that maximises a score of the return's mean and deviation.
func bestLoan(score func(mean, deviation float64) float64) policy.Policy {
	return softmaxOf(3, func(x []float64, a int) float64 {
		if own := score(loan(x, a)); own >= max(score(loan(x, 0)), score(loan(x, 1)), score(loan(x, 2))) {
			return 0
		}
		return math.Inf(-1)
	})
}

func (d design) valueOf(p policy.Policy, m riskmeasures.Measure, thousands int) float64 {
	d.target = p
	return m.Value(d.truth(thousands))
}

// lendingEnds returns the measure of the best rule for the mean, and that of the best for CVaR:
// for some threshold, it has the least expected shortfall below that.
func lendingEnds(m riskmeasures.CVaR, thousands int) (bold, best float64) {
	best = math.Inf(-1)
	for threshold := -1.2; threshold < -0.5; threshold += 0.1 {
		best = max(best, lending.valueOf(bestLoan(func(mean, deviation float64) float64 {
			z := (threshold - mean) / deviation
			return -deviation * (z*math.Erfc(-z/math.Sqrt2)/2 + math.Exp(-z*z/2)/math.Sqrt(2*math.Pi))
		}), m, thousands))
	}
	return lending.valueOf(bestLoan(func(mean, _ float64) float64 { return mean }), m, thousands), best
}

// learned learns from half of a log, whose propensities it does not read.
func (d design) learned(ctx context.Context, m riskmeasures.Measure, seed uint64) policy.Policy {
	return must.Get(offpolicy.LearnFromFeatures(ctx, d.log(d.episodes/2, seed), m, offpolicy.DefaultModelConfig()))
}

func TestLearnsTheRuleForTheTail(t *testing.T) {
	t.Parallel()
	tail := riskmeasures.CVaR{Alpha: 0.1}
	bold, best := lendingEnds(tail, 20)
	if got := lending.valueOf(lending.learned(t.Context(), tail, 1), tail, 20); !(got > bold+0.9*(best-bold)) {
		t.Errorf("the learned rule has %.3f, the mean's %.3f, and the best %.3f", got, bold, best)
	}
}

// Running hard at time t pays 1 + 0.5·x[1], and adds wear that costs 0.4·0.8ᵏ at each later step.
// The best policy for the mean runs hard when that is a gain.
func TestLearnsOverSeveralSteps(t *testing.T) {
	t.Parallel()
	d, mean, want := designs[2], riskmeasures.Mean{}, 0.0
	for left := range d.steps {
		z := (1 - 2*(1-math.Pow(0.8, float64(left)))) / 0.5
		want += 0.5 * (z*math.Erfc(-z/math.Sqrt2)/2 + math.Exp(-z*z/2)/math.Sqrt(2*math.Pi))
	}
	// The last terms take out the sampling error that all policies share.
	never := softmaxOf(2, func(_ []float64, a int) float64 { return -1000 * float64(a) })
	if got := d.valueOf(d.learned(t.Context(), mean, 1), mean, 20) - d.valueOf(never, mean, 20); math.Abs(got-want) > 0.15 {
		t.Errorf("the learned policy gains %.3f, want %.3f", got, want)
	}
}

// The logger never grants a large loan where x[0] is negative, so nothing shows that it is ruinous there.
func TestLearnerKeepsToWhatWasTried(t *testing.T) {
	t.Parallel()
	d := design{
		steps: 1, episodes: 4000,
		logger: softmaxOf(3, func(x []float64, a int) float64 { return float64(a/2) * 100 * min(x[0], 0) }),
		step: func(x []float64, a env.Action, r *rng.Stream) float64 {
			return float64(a.Index) + float64(a.Index/2)*100*min(x[0]+0.3, 0) + r.NormFloat64()
		},
	}
	if got := d.valueOf(d.learned(t.Context(), riskmeasures.Mean{}, 1), riskmeasures.Mean{}, 10); got < 1.4 {
		t.Errorf("the learned policy has %.3f; loans of 1 and 2 in equal shares have 1.5", got)
	}
}

// BenchmarkLending reports how far the learned rule gets from the best for the mean to the best for
// CVaR, and how far from the best single loan to that.
func BenchmarkLending(b *testing.B) {
	tail := riskmeasures.CVaR{Alpha: 0.1}
	bold, best := lendingEnds(tail, 300)
	constant := math.Inf(-1)
	for a := range 3 {
		constant = max(constant, lending.valueOf(softmaxOf(3, func(_ []float64, b int) float64 { return -1000 * math.Abs(float64(a-b)) }), tail, 300))
	}
	var got []float64
	for seed := range uint64(9) {
		got = append(got, lending.valueOf(lending.learned(b.Context(), tail, 100+seed), tail, 300))
	}
	slices.Sort(got)
	b.Log(bold, constant, best, got)
	b.ReportMetric((got[4]-bold)/(best-bold), "median-share")
	b.ReportMetric((got[0]-bold)/(best-bold), "worst-share")
	b.ReportMetric((got[4]-constant)/(best-constant), "median-share-from-constant")
}
