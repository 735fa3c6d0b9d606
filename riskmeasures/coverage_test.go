package riskmeasures_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	rm "github.com/riskgym/riskgym/riskmeasures"
)

// law is a reward written as an increasing function of a standard normal z.
type law struct {
	name   string
	reward func(z float64) float64
}

var laws = []law{
	{"normal", func(z float64) float64 { return 0.5 + 2*z }},
	{"exponential", func(z float64) float64 { return 1 + math.Log(distuv.UnitNormal.CDF(z)) }},
	{"atoms", func(z float64) float64 { return max(min(math.Floor(2*z), 4), -6) }},
	{"costs", func(z float64) float64 { return -math.Exp(-z / 2) }},
}

// hardLaws owe much of their value to outcomes that 1,000 samples barely show.
var hardLaws = []law{
	{"heavy", func(z float64) float64 { return -math.Exp(-z) }},
	{"rare", func(z float64) float64 {
		switch {
		case z < -2.748:
			return -50
		case z < -1.282:
			return -1
		case z < -0.772:
			return 0
		}
		return 0.1
	}},
}

// exact discretises the law on a fine grid.
func (l law) exact(tb testing.TB) rm.Distribution {
	var values, masses []float64
	for i := -9000; i < 9000; i++ {
		z := (float64(i) + 0.5) / 1000
		values, masses = append(values, l.reward(z)), append(masses, math.Exp(-z*z/2))
	}
	return weighted(tb, values, masses, rm.Probabilities)
}

type sampling struct {
	name  string
	kind  rm.Weighting
	shift float64 // the mean of z under the behavior
	n     int     // enough for 50 effective samples in the worst 5%
}

var samplings = []sampling{
	{"plain", rm.Counts, 0, 1000},
	{"importance", rm.Importance, -0.5, 1000},
	{"adverse", rm.Importance, 0.3, 2000},
	{"unnormalized", rm.Unnormalized, -0.5, 1000},
}

// coverage returns the share of 95% intervals that hold the truth, by measure.
func coverage(tb testing.TB, l law, s sampling, measures []named, repeats int) []float64 {
	r := rand.New(rand.NewPCG(1, uint64(repeats)))
	exact := l.exact(tb)
	truths, shares := make([]float64, len(measures)), make([]float64, len(measures))
	for i, m := range measures {
		truths[i] = m.Value(exact)
	}
	values, weights := make([]float64, s.n), make([]float64, s.n)
	for range repeats {
		for i := range values {
			z := s.shift + r.NormFloat64()
			values[i], weights[i] = l.reward(z), math.Exp(s.shift*(s.shift/2-z))
		}
		d := weighted(tb, values, weights, s.kind)
		for i, m := range measures {
			if e := evaluate(tb, m.Measure, d); e.Lower <= truths[i] && truths[i] <= e.Upper {
				shares[i] += 1 / float64(repeats)
			}
		}
	}
	return shares
}

var covered = []named{{"mean", rm.Mean{}}, {"cvar", rm.CVaR{Alpha: 0.05}}, {"cpt", rm.DefaultCPT()}, {"var", rm.VaR{Alpha: 0.05}}, {"chance", rm.Chance{Above: -2}}}

func TestIntervalsCover(t *testing.T) {
	const repeats = 400
	slack := 2 * math.Sqrt(0.95*0.05/repeats)
	for _, l := range laws {
		for _, s := range samplings {
			t.Run(l.name+"/"+s.name, func(t *testing.T) {
				t.Parallel()
				for i, share := range coverage(t, l, s, covered, repeats) {
					// On atoms an interval of order statistics holds the quantile almost always.
					conservative := covered[i].name == "var" && l.name == "atoms"
					if share < 0.92-slack || share > 0.98+slack/2 && !conservative {
						t.Errorf("%s: coverage is %.3f", covered[i].name, share)
					}
				}
			})
		}
	}
}

// BenchmarkCoverage reports the percentage of 95% intervals that hold the truth.
func BenchmarkCoverage(b *testing.B) {
	for _, l := range slices.Concat(laws, hardLaws) {
		for _, s := range samplings {
			b.Run(fmt.Sprintf("%s/%s", l.name, s.name), func(b *testing.B) {
				for i, share := range coverage(b, l, s, covered, b.N) {
					b.ReportMetric(100*share, covered[i].name+"-%")
				}
			})
		}
	}
}
