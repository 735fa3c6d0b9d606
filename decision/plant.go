package decision

import (
	"fmt"
	"math"
)

// Plant is a choice about a rare and costly event. The load is standard normal.
// Action 0, run, pays 1, or -penalty if the load is above the limit. Action 1,
// stop, pays 0.
func Plant(penalty, limit float64) Problem {
	return Problem{
		Actions:    []string{"run", "stop"},
		Start:      []float64{0},
		LogDensity: func(load []float64) (float64, error) { return -load[0] * load[0] / 2, nil },
		Utilities: func(load, utilities []float64) error {
			// Checked at every point, since the chain may never pass the limit.
			if !(math.Abs(penalty) <= MaxUtility) || math.IsNaN(limit) {
				return fmt.Errorf("the penalty is %v and the limit %v; both must be numbers, and the penalty within ±%v", penalty, limit, MaxUtility)
			}
			utilities[0], utilities[1] = 1, 0
			if load[0] > limit {
				utilities[0] = -penalty
			}
			return nil
		},
	}
}
