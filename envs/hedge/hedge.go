// Package hedge is the problem of hedging a sold call when trades cost money,
// after Buehler et al., "Deep Hedging" (2019).
//
// Holding the Black-Scholes delta removes most of the risk, but pays for a trade
// every day. A better plan trades only when the holding is far from it.
package hedge

import (
	"context"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
)

// Config describes the call and the market. There is no interest.
type Config struct {
	Price      float64 // of the stock at the start
	Strike     float64
	Volatility float64 // a year, apart from jumps; the call is valued at it
	Drift      float64 // the mean price grows by the factor exp(Drift) a year, jumps included
	Cost       float64 // of a trade, as a share of its value
	Horizon    int     // days until the call expires
	Year       float64 // days in a year

	// Jumps come as a Poisson process, and each adds a normal number to the
	// logarithm of the price, as in Merton's model.
	Jumps             float64 // mean number in a year
	JumpMean, JumpStd float64
}

// DefaultConfig returns a 30-day call at the money, with a cost of 0.5% and no jumps.
func DefaultConfig() Config {
	return Config{Price: 100, Strike: 100, Volatility: 0.2, Cost: 0.005, Horizon: 30, Year: 250, JumpMean: -0.05, JumpStd: 0.05}
}

// New returns a factory of environments. An observation is ln(price / strike), the
// years left and the holding. The action is the next day's holding, in [0, 1]. The
// reward is the day's change in wealth, with the call valued by Black-Scholes, so a
// return is the premium and the gains on the stock, less the costs and the payoff.
// The environments implement [env.Vector].
func New(config Config) (env.Factory, error) {
	if err := config.validate(); err != nil {
		return nil, fmt.Errorf("hedge: %w", err)
	}
	m := newMarket(config)
	return func(context.Context) (env.Env, error) { return m.newEpisode(), nil }, nil
}

func (c Config) validate() error {
	for _, option := range []struct {
		name  string
		value float64
		ok    bool
		want  string
	}{
		{"price", c.Price, c.Price > 0, "positive and finite"},
		{"strike", c.Strike, c.Strike > 0, "positive and finite"},
		{"volatility", c.Volatility, c.Volatility > 0, "positive and finite, such as 0.2"},
		{"drift", c.Drift, true, "a finite number"},
		{"cost", c.Cost, c.Cost >= 0 && c.Cost <= 1, "a share, in [0, 1]"},
		{"year", c.Year, c.Year > 0, "positive and finite"},
		{"jumps", c.Jumps, c.Jumps >= 0 && c.Jumps <= c.Year, "from 0 to the days in a year"},
		{"jumpmean", c.JumpMean, true, "a finite number"},
		{"jumpstd", c.JumpStd, c.JumpStd >= 0, "finite and at least 0"},
	} {
		if !option.ok || math.IsNaN(option.value) || math.IsInf(option.value, 0) {
			return fmt.Errorf("%s is %v; it must be %s", option.name, option.value, option.want)
		}
	}
	if c.Horizon < 1 || c.Horizon > env.MaxHorizon {
		return fmt.Errorf("horizon is %d; it must be from 1 to %d", c.Horizon, env.MaxHorizon)
	}
	return nil
}
