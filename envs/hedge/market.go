package hedge

import (
	"math"

	"github.com/riskgym/riskgym/rng"
)

// market is the stock and the call. A price is held as its log-moneyness, ln(price / strike).
type market struct {
	Config
	trend, spread float64 // mean and standard deviation of a day's move, apart from jumps
	calm          float64 // chance of a day with no jump
}

func newMarket(c Config) market {
	growth := c.Drift - c.Volatility*c.Volatility/2
	if c.Jumps > 0 {
		growth -= c.Jumps * math.Expm1(c.JumpMean+c.JumpStd*c.JumpStd/2)
	}
	return market{Config: c, trend: growth / c.Year, spread: c.Volatility / math.Sqrt(c.Year), calm: math.Exp(-c.Jumps / c.Year)}
}

// move draws a day's change in the logarithm of the price.
func (m *market) move(r *rng.Stream) float64 {
	move := m.trend + m.spread*r.NormFloat64()
	if m.Jumps > 0 {
		// The number of uniforms whose running product stays above calm is Poisson.
		for product := r.Float64(); product > m.calm; product *= r.Float64() {
			move += m.JumpMean + m.JumpStd*r.NormFloat64()
		}
	}
	return move
}

// call returns the Black-Scholes value of the call with so many days left.
func (m *market) call(price, moneyness float64, days int) float64 {
	spread := m.spread * math.Sqrt(float64(days))
	if spread == 0 {
		return max(price-m.Strike, 0)
	}
	d := moneyness/spread + spread/2
	return price*normalCDF(d) - m.Strike*normalCDF(d-spread)
}

func normalCDF(x float64) float64 { return math.Erfc(x*(-1/math.Sqrt2)) / 2 }
