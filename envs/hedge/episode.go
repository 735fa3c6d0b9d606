package hedge

import (
	"errors"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/internal/copies"
	"github.com/riskgym/riskgym/rng"
)

var errOverflow = errors.New("hedge: the price overflowed; lower price, drift, volatility, horizon or the size of jumps")

// episode is one worker's environment. The padding keeps what it writes off
// the cache lines of other workers.
type episode struct {
	_ [128]byte
	market
	copies.Lanes
	stream           *rng.Stream
	price, moneyness float64
	owed             float64 // the value of the call
	holding          float64
	left             int        // days; 0 outside an episode
	shown            [3]float64 // a copy, so that no caller can move the market
	_                [128]byte
}

func (m *market) newEpisode() env.Env { return &episode{market: *m, Lanes: copies.Of(m.newEpisode)} }

// Spec implements [env.Env].
func (e *episode) Spec() env.Spec {
	inf := math.Inf(1)
	return env.Spec{
		Observation: env.Box([]float64{-inf, 0, 0}, []float64{inf, float64(e.Horizon) / e.Year, 1}),
		Action:      env.Box([]float64{0}, []float64{1}), Horizon: e.Horizon, Discount: 1,
	}
}

// Reset implements [env.Env].
func (e *episode) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, e.holding, e.left = r, 0, e.Horizon
	e.price, e.moneyness = e.Price, math.Log(e.Price)-math.Log(e.Strike)
	e.owed = e.call(e.price, e.moneyness, e.left)
	e.observe(step)
	return nil
}

// Step implements [env.Env]. Prices do not depend on the actions, so two
// policies on the same stream meet the same market.
func (e *episode) Step(a env.Action, step *env.TimeStep) error {
	if e.left == 0 {
		return env.ErrEpisodeOver
	}
	if len(a.Vector) != 1 || !(a.Vector[0] >= 0 && a.Vector[0] <= 1) {
		return fmt.Errorf("hedge: action %v is out of range; it must be one holding, in [0, 1]", a.Vector)
	}
	e.left--
	e.moneyness += e.move(e.stream)
	holding, price := a.Vector[0], e.Strike*math.Exp(e.moneyness)
	owed := e.call(price, e.moneyness, e.left)
	reward := holding*(price-e.price) - (owed - e.owed) - e.Cost*math.Abs(holding-e.holding)*e.price
	if math.IsNaN(reward) || math.IsInf(reward, 0) || math.IsInf(e.moneyness, 0) {
		e.left = 0
		return errOverflow
	}
	e.holding, e.price, e.owed = holding, price, owed
	step.Reward, step.Terminated, step.Truncated = reward, e.left == 0, false
	e.observe(step)
	return nil
}

func (e *episode) observe(step *env.TimeStep) {
	e.shown = [3]float64{e.moneyness, float64(e.left) / e.Year, e.holding}
	step.Observation, step.Allowed = env.Observation{Vector: e.shown[:]}, nil
}
