package agents

import "github.com/riskgym/riskgym/riskmeasures"

// A Floor is a constraint: the measure of the return must be at least so high.
type Floor struct {
	Measure riskmeasures.Measure
	AtLeast float64
	Name    string // of the measure, in results; it may be left empty
}

// Constrained is an [Agent] that can maximise its measure among the policies that keep to floors.
type Constrained interface {
	// SubjectTo sets the floors. It comes before any Learn or Restore.
	SubjectTo(floors []Floor) error
}

// FloorProgress is where an iteration stood to each floor.
type FloorProgress struct {
	Values []float64 // of the floors' measures, on recent episodes

	// Multipliers are the floors' weights against the objective's 1, each in units of its own spread.
	Multipliers []float64
}
