package agents

import (
	"github.com/riskgym/riskgym/riskmeasures"
)

// A Floor is a constraint: the measure of the return must be at least so high.
type Floor struct {
	Measure riskmeasures.Measure
	AtLeast float64
	Name    string // of the measure, in results; it may be left empty
}
