// Package featurelog writes a log with features and no propensities, for benchmarks.
package featurelog

import (
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/rng"
)

// Write writes a CSV of single steps with 20 normal features and 4 actions. Neither the
// logging policy nor the reward is linear. Always taking action 1 earns 2√(2/π), or 1.596.
func Write(path string, rows int) error {
	file, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	defer file.Abort()
	r, x, odds := rng.New(1), make([]float64, 20), make([]float64, 4)
	var text []byte
	for j := range x {
		text = fmt.Appendf(text, "state_%d,", j)
	}
	text = append(text, "action,reward\n"...)
	for row := range rows {
		for j := range x {
			x[j] = r.NormFloat64()
			text = append(strconv.AppendFloat(text, x[j], 'f', 4, 64), ',')
		}
		for a := range odds {
			odds[a] = math.Exp(0.5*x[a] + 0.4*math.Abs(x[4+a]))
		}
		floats.Scale(1/floats.Sum(odds), odds)
		a := r.Choose(odds)
		reward := 3*math.Sin(1.5*x[0]) + x[1] + 2*math.Abs(x[4+a]) + x[8]*x[9] + r.NormFloat64()
		if text = fmt.Appendf(text, "%d,%.4f\n", a, reward); len(text) > 1<<20 || row == rows-1 {
			if _, err := file.Write(text); err != nil {
				return err
			}
			text = text[:0]
		}
	}
	return file.Commit()
}
