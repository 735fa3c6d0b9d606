package suite

import (
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/riskmeasures"
)

// ContinuousProblem has a real number for its state, and a CVaR to train for. An
// observation is the state and the share of the horizon that is left.
type ContinuousProblem struct {
	Name    string
	Factory env.Factory
	Measure riskmeasures.Measure

	// MeanPlan is the CVaR of the plan with the best mean, and Best is the highest
	// CVaR of any plan. Both come from dynamic programming on a grid, which the
	// package's test repeats on a coarser one.
	MeanPlan, Best float64

	process process
}

// Share returns how much of the way from MeanPlan to Best a score has come.
func (p ContinuousProblem) Share(score float64) float64 {
	return (score - p.MeanPlan) / (p.Best - p.MeanPlan)
}

// Continuous returns five problems whose risks are of different kinds.
func Continuous() []ContinuousProblem {
	problem := func(name string, p process, alpha, meanPlan, best float64) ContinuousProblem {
		return ContinuousProblem{name, p.factory, riskmeasures.CVaR{Alpha: alpha}, meanPlan, best, p}
	}
	return []ContinuousProblem{
		problem("machine", machine(), 0.1, -1.46, 8.85),
		problem("portfolio", portfolio(), 0.05, -4.29, 4.77),
		problem("inventory", inventory(), 0.1, 38.1, 59.2),
		problem("reef", reef(), 0.1, 4.57, 11.53),
		problem("liquidation", liquidation(), 0.05, -641, -440),
	}
}

// machine has rare failures that bold play causes. The state is its wear and the
// action its speed, which pays, adds wear and risks a breakdown that ends the run.
func machine() process {
	return process{
		horizon: 20, high: 1, action: env.Box([]float64{0}, []float64{1}),
		chance: func(_ int, wear, speed float64) float64 { return 0.03 * wear * wear * speed * speed },
		move: func(_ int, wear, speed float64, n noise) (next, reward float64, done bool) {
			if n.event {
				return wear, -10, true
			}
			return 0.9*wear + 0.15*speed*speed*(1+0.2*n.normal), speed * (1 - 0.2*n.normal), false
		},
	}
}

// portfolio has a heavy tail. The action is the share in stocks, and the state is the
// market's stress, which rises as prices fall and makes a crash likelier.
func portfolio() process {
	return process{
		horizon: 20, start: 0.4, high: 1, action: env.Box([]float64{0}, []float64{1}),
		chance: func(_ int, stress, _ float64) float64 { return 0.001 + 0.08*stress*stress*stress*stress },
		move: func(_ int, stress, share float64, n noise) (next, reward float64, done bool) {
			if n.event {
				return 1, -9 * share * math.Exp(0.5*n.normal), false
			}
			return 0.1 + 0.75*stress - 0.2*n.normal, share * (1.15 + 0.6*n.normal), false
		},
	}
}

// inventory has discrete actions with a mask. The state is the stock, and action k
// orders 2k more if the shelf holds them. Demand is log-normal, and half of what
// is not sold spoils.
func inventory() process {
	const shelf = 16
	return process{
		horizon: 10, high: shelf / 2, action: env.Discrete(9),
		allows: func(stock, k float64) bool { return stock+2*k <= shelf },
		move: func(_ int, stock, k float64, n noise) (next, reward float64, done bool) {
			sold := min(stock+2*k, 6*math.Exp(n.normal))
			return (stock + 2*k - sold) / 2, 5*sold - 2.5*2*k, false
		},
	}
}

// reef has a safe route that is hard to find. A boat sails ahead and steers to the
// side, and pays for its distance from the straight course. Halfway lies a reef that
// is as dangerous everywhere, up to its end at 2, so a small detour only costs.
func reef() process {
	return process{
		horizon: 16, low: -4, high: 4, action: env.Box([]float64{-1}, []float64{1}),
		chance: func(t int, side, _ float64) float64 {
			if t < 6 || t > 9 {
				return 0
			}
			return 0.01 / (1 + math.Exp((side-2)/0.15))
		},
		move: func(_ int, side, steer float64, n noise) (next, reward float64, done bool) {
			if n.event {
				return side, -20, true
			}
			next = side + steer + 0.2*n.normal
			return next, 1 - 0.08*next*next - 0.2*steer*steer, false
		},
	}
}

// liquidation has only normal noise, and rewards in the hundreds. The state is what is
// left of a position, and the action the share of that to sell; the last step sells all.
// Selling fast depresses the price, and what is kept moves with the market.
func liquidation() process {
	const horizon = 10
	return process{
		horizon: horizon, start: 1, high: 1, action: env.Box([]float64{0}, []float64{1}),
		move: func(t int, held, share float64, n noise) (next, reward float64, done bool) {
			if t == horizon-1 {
				share = 1
			}
			sold := share * held
			return held - sold, (held-sold)*(20+160*n.normal) - 1000*sold*sold, false
		},
	}
}
