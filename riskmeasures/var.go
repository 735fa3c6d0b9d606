package riskmeasures

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"
)

// VaR is the value at risk, the lower quantile: the smallest x with F(x) ≥ Alpha.
type VaR struct {
	Alpha float64 // in (0, 1]; at 0, Value gives the limit, the worst outcome
}

// Value implements [Measure].
func (m VaR) Value(d Distribution) float64 { return d.Quantile(m.Alpha) }

// Validate implements [Validator].
func (m VaR) Validate() error { return checkAlpha(m.Alpha) }

// LowerTail implements [LowerTailer].
func (m VaR) LowerTail() (alpha float64, ok bool) { return m.Alpha, true }

// IsMonotone implements [Monotone].
func (VaR) IsMonotone() bool { return true }

// Influence implements [Influencer]. It is -1{x ≤ VaR}/f(VaR), where the density f
// is read from nearby quantiles, or on a large atom from its neighbours. When VaR
// is the best outcome, that would be flat on the support, so outcomes below VaR
// count against it and those above count for it.
func (m VaR) Influence(d Distribution) func(float64) float64 {
	i, _ := d.locate(m.Alpha)
	quantile, size := d.values[i], m.inverseDensity(d, i)
	best := i == d.Len()-1
	return func(x float64) float64 {
		switch {
		case x < quantile, x == quantile && !best:
			return -size
		case x > quantile && best:
			return size
		}
		return 0
	}
}

func (m VaR) inverseDensity(d Distribution, atom int) float64 {
	if d.Len() == 1 {
		return 1
	}
	tail, size := min(m.Alpha, 1-m.Alpha), d.effective
	if d.exact() {
		size = float64(d.Len())
	}
	reach := tail * min(0.5, math.Pow(tail*size, -1.0/3))
	if spread := d.Quantile(m.Alpha+reach) - d.Quantile(m.Alpha-reach); spread > 0 {
		return spread / (2 * reach)
	}
	below, above := max(atom-1, 0), min(atom+1, d.Len()-1)
	gap := (d.values[above] - d.values[below]) / float64(above-below)
	return gap / max(d.masses[atom], 1e-9)
}

// Interval implements [Intervaler] with order statistics: the number of samples
// below the true quantile is binomial. Weighted samples count as the number of
// plain ones that would estimate F(VaR) equally well.
func (m VaR) Interval(d Distribution, confidence float64) (lower, upper float64) {
	alpha := m.Alpha
	if alpha == 1 {
		return d.Quantile(1), math.NaN()
	}
	inside, outside := d.tailSquares(alpha)
	variance := inside*(1-alpha)*(1-alpha) + outside*alpha*alpha
	if d.unnormalized {
		variance = inside*d.total*d.total - alpha*alpha/float64(d.samples)
	}
	n := math.Round(alpha * (1 - alpha) / max(variance, 1e-15))
	if !(n >= 1) {
		return math.NaN(), math.NaN()
	}
	orderStatistic := func(rank float64) float64 {
		if rank < 1 || rank > n || rank/n > d.total {
			return math.NaN()
		}
		return d.Quantile(rank / n)
	}
	miss := (1 - confidence) / 2
	return orderStatistic(binomialQuantile(n, alpha, miss)), orderStatistic(binomialQuantile(n, alpha, 1-miss) + 1)
}

// binomialQuantile returns the smallest k with P(Binomial(n, p) ≤ k) ≥ level.
func binomialQuantile(n, p, level float64) float64 {
	if variance := n * p * (1 - p); variance > 1e4 || n > 1e9 {
		return math.Ceil(n*p + distuv.UnitNormal.Quantile(level)*math.Sqrt(variance) - 0.5)
	}
	binomial := distuv.Binomial{N: n, P: p}
	return float64(sort.Search(int(n), func(k int) bool { return binomial.CDF(float64(k)) >= level }))
}
