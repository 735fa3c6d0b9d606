package bpsr

import (
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// fitTable moves p, the target tilted by the table, toward the weighted counts of
// the actions in each row, by iterative scaling. The gradient of the weighted
// log-likelihood is those counts less the ones that p expects.
//
// Each row is shrunk toward the target by two imagined visits for each step of an
// episode, since the noise of every row on its way multiplies into its weight.
func fitTable(p policy.Trainable, table policy.Table, batch *env.Trajectories, weights []float64, length float64) (policy.Trainable, error) {
	const rounds, tolerance, negligible = 8, 0.01, 1e-12
	imagined := 2 * length
	logits, actions := p.Parameters(), p.Spec().Action.Count
	rows := make([]int32, len(batch.Steps))
	table.Rows(batch, rows)
	counts, goals := make([]float64, len(logits)), make([]float64, len(logits))
	totals, squares := make([]float64, len(logits)/actions), make([]float64, len(logits)/actions)
	for i, w := range weights {
		row := int(rows[i])
		counts[row*actions+int(batch.Steps[i].Action)] += w
		totals[row], squares[row] = totals[row]+w, squares[row]+w*w
	}
	// If the target is the same at every visit to a row, one round is exact.
	spec := p.Spec()
	once := !spec.SeesTime && !spec.SeesReturn && spec.Observation.Dim() == 0 && !slices.ContainsFunc(batch.Steps, func(r env.Record) bool { return r.Masked() })
	for round := range rounds {
		gradient, err := p.Gradient(batch, weights)
		if err != nil {
			return nil, err
		}
		moved := 0.0
		for i := range logits {
			total, square := totals[i/actions], squares[i/actions]
			if square == 0 {
				continue
			}
			expected := max(counts[i]-gradient[i], negligible*total)
			if round == 0 {
				visits := total * total / square
				goals[i] = max((visits*counts[i]+imagined*expected)/(visits+imagined), negligible*total)
			}
			step := math.Log(goals[i] / expected)
			logits[i], moved = logits[i]+step, max(moved, math.Abs(step))
		}
		if p, err = p.WithParameters(logits); err != nil || moved < tolerance || once {
			return p, err
		}
	}
	return p, nil
}
