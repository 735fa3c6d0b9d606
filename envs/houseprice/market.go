package houseprice

import (
	"math"

	"github.com/riskgym/riskgym/env"
)

// market holds what does not change. Its tables are shared by all workers.
type market struct {
	config Config

	risen  []float64 // Price * Up^i
	fallen []float64 // Down^i

	waitReward float64
	fallsBelow uint64  // the price falls if 53 random bits are below this
	moves      [2]move // a fall and a rise
}

// move is what a change of price adds to the observation.
type move struct {
	level  int
	vector [2]float64
	_      int // a size of 32 bytes makes indexing a shift
}

func newMarket(c Config) market {
	m := market{
		config: c,
		risen:  make([]float64, c.Horizon+1),
		fallen: make([]float64, c.Horizon+1),

		waitReward: -c.Holding,
		fallsBelow: uint64(math.Ceil(c.PDown * (1 << 53))),
	}
	for i := range m.risen {
		m.risen[i] = c.Price * math.Pow(c.Up, float64(i))
		m.fallen[i] = math.Pow(c.Down, float64(i))
	}
	// On a grid of 2^-36 the sums of moves are exact, whatever their order.
	scaled := func(x float64) float64 { return math.Trunc(x/math.Sqrt(float64(c.Horizon))*0x1p36) * 0x1p-36 }
	m.moves = [2]move{{level: -1, vector: [2]float64{scaled(-1)}}, {level: 1, vector: [2]float64{scaled(1)}}}
	up, down := math.Log(c.Up), math.Log(c.Down)
	if largest := max(math.Abs(up), math.Abs(down)); largest > 0 {
		m.moves[0].vector[1], m.moves[1].vector[1] = scaled(down/largest), scaled(up/largest)
	}
	return m
}

// Spec implements [env.Env].
func (m *market) Spec() env.Spec {
	// The margin covers rounding in the components.
	bound := math.Sqrt(float64(m.config.Horizon)) * (1 + 1e-12)
	return env.Spec{
		Observation: env.Space{
			Count: 2*m.config.Horizon + 1,
			Low:   []float64{-bound, -bound},
			High:  []float64{bound, bound},
		},
		Action:   env.Discrete(2),
		Horizon:  m.config.Horizon,
		Discount: 1,
	}
}

func (m *market) price(rises, falls int) float64 { return m.risen[rises] * m.fallen[falls] }
