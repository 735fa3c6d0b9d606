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

	move           float64 // what a rise adds to the vector's first component
	logUp, logDown float64 // what a rise and a fall add to its second
}

func newMarket(c Config) market {
	m := market{
		config: c,
		risen:  make([]float64, c.Horizon+1),
		fallen: make([]float64, c.Horizon+1),
		move:   1 / math.Sqrt(float64(c.Horizon)),
	}
	for i := range m.risen {
		m.risen[i] = c.Price * math.Pow(c.Up, float64(i))
		m.fallen[i] = math.Pow(c.Down, float64(i))
	}
	up, down := math.Log(c.Up), math.Log(c.Down)
	if largest := max(math.Abs(up), math.Abs(down)); largest > 0 {
		m.logUp, m.logDown = m.move*up/largest, m.move*down/largest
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

func (m *market) observe(rises, falls int, vector *[2]float64, step *env.TimeStep) {
	vector[0] = float64(rises-falls) * m.move
	vector[1] = float64(float64(rises)*m.logUp) + float64(float64(falls)*m.logDown)
	step.Observation.Index = rises - falls + m.config.Horizon
	step.Observation.Vector = vector[:]
	step.Allowed = nil
}
