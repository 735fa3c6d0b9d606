// Package houseprice is the problem of when to buy a house, from Prashanth et
// al., "Cumulative Prospect Theory Meets Reinforcement Learning: Prediction and
// Control" (2016).
//
// Waiting costs a little, and the price then falls or rises by a factor. The
// price usually falls, but a run of rises is ruinous, so the best policy
// depends on the attitude to risk.
package houseprice

import (
	"context"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
)

// The actions.
const (
	Wait = iota // pay Holding, and let the price move
	Buy         // pay the price, and end
)

// Config describes the market.
type Config struct {
	PDown   float64 // chance that the price falls after a wait
	Holding float64 // cost of a wait
	Up      float64 // factor of a rise
	Down    float64 // factor of a fall
	Price   float64 // first price
	Horizon int     // waits after which the purchase is forced
}

// DefaultConfig returns the paper's market, with a 90% chance of a fall.
func DefaultConfig() Config {
	return Config{PDown: 0.9, Holding: 0.1, Up: 2, Down: 0.5, Price: 1, Horizon: 20}
}

// New returns a factory of environments that implement [env.Model] and [env.Vector].
//
// The observation's index is rises - falls + Horizon. Its vector holds rises -
// falls and the logarithm of the price over the first price, both scaled so
// that the largest single move is 1/sqrt(Horizon). The model's state is the
// number of rises, which with the time gives the price.
func New(config Config) (env.Factory, error) {
	if err := config.validate(); err != nil {
		return nil, fmt.Errorf("houseprice: %w", err)
	}
	m := newMarket(config)
	return func(context.Context) (env.Env, error) { return &episode{market: m}, nil }, nil
}

func (c Config) validate() error {
	switch {
	case !(c.PDown >= 0 && c.PDown <= 1):
		return fmt.Errorf("pdown is %v; it must be a probability, in [0, 1]", c.PDown)
	case !finite(c.Holding):
		return fmt.Errorf("holding is %v; it must be a finite number", c.Holding)
	case !finite(c.Up) || c.Up <= 0:
		return fmt.Errorf("up is %v; it must be a positive factor, such as 2", c.Up)
	case !finite(c.Down) || c.Down <= 0:
		return fmt.Errorf("down is %v; it must be a positive factor, such as 0.5", c.Down)
	case !finite(c.Price) || c.Price <= 0:
		return fmt.Errorf("price is %v; it must be positive and finite", c.Price)
	case c.Horizon < 1 || c.Horizon > env.MaxHorizon:
		return fmt.Errorf("horizon is %d; it must be from 1 to %d", c.Horizon, env.MaxHorizon)
	}
	waits := float64(c.Horizon)
	if !finite(c.Price*math.Pow(max(c.Up, c.Down, 1), waits) + waits*math.Abs(c.Holding)) {
		return fmt.Errorf("the cost can overflow within a horizon of %d; lower horizon, up, price or holding", c.Horizon)
	}
	return nil
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
