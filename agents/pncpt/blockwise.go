package pncpt

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// blockwise takes Newton steps on a table, whose Fisher matrix has a block for
// each row. With n[a] the row's count of action a, the damped block
//
//	diag(n) - n n' / sum(n) + damping * I
//
// is inverted by the formula of Sherman and Morrison. Each row's step is in
// units of the spread of its own advantages.
type blockwise struct {
	trust float64

	Squares []float64 `json:"squares"` // each row's mean squared advantage
	Visits  []float64 `json:"visits"`  // and the number of steps behind it

	// Owed is the part of earlier steps that the trust region held back. Dropping
	// it would ignore just the rare disasters, which ask for the longest steps.
	Owed []float64 `json:"owed"`

	rows []int32
}

const (
	stepSize      = 6
	damping       = 10   // in visits: an action seen less often takes a plain gradient step
	squaresMemory = 3000 // in visits
	repaid        = 0.15 // the share of what is owed that a step takes, up to 1 in a logit
	remembered    = 0.7  // the share of the rest that stays owed
)

func (b *blockwise) Step(p policy.Trainable, batch *env.Trajectories, advantages []float64, _ float64) ([]float64, error) {
	gradient, err := p.Gradient(batch, advantages)
	if err != nil {
		return nil, err
	}
	actions := p.Spec().Action.Count
	rows := len(gradient) / actions
	if b.Owed == nil {
		b.Squares, b.Visits, b.Owed = make([]float64, rows), make([]float64, rows), make([]float64, len(gradient))
	}
	if len(b.Squares) != rows || len(b.Visits) != rows || len(b.Owed) != len(gradient) {
		return nil, fmt.Errorf("%w: the saved optimiser is for another policy", agents.ErrCheckpoint)
	}
	b.rows = append(b.rows[:0], make([]int32, len(batch.Steps))...)
	p.(policy.Table).Rows(batch, b.rows)
	counts, squares := make([]float64, len(gradient)), make([]float64, rows)
	for i, row := range b.rows {
		counts[int(row)*actions+int(batch.Steps[i].Action)]++
		squares[row] += advantages[i] * advantages[i]
	}

	step, divergence := make([]float64, len(gradient)), 0.0
	for row := range rows {
		first, end := row*actions, (row+1)*actions
		n := counts[first:end]
		total := floats.Sum(n)
		if total == 0 {
			continue
		}
		b.Visits[row] = min(b.Visits[row], squaresMemory) + total
		b.Squares[row] += (squares[row] - total*b.Squares[row]) / b.Visits[row]
		for a, x := range solveBlock(n, total, gradient[first:end]) {
			b.Owed[first+a] += stepSize * x / math.Sqrt(b.Squares[row]+1e-6)
			step[first+a] = max(-1, min(1, repaid*b.Owed[first+a]))
			divergence += n[a] * step[first+a] * step[first+a] / 2 / float64(len(advantages))
		}
	}
	if divergence > b.trust {
		floats.Scale(math.Sqrt(b.trust/divergence), step)
	}
	floats.Sub(b.Owed, step)
	floats.Scale(remembered, b.Owed)
	return floats.AddTo(step, step, p.Parameters()), nil
}

// solveBlock overwrites g with the damped Fisher block's inverse times g, shifted
// to mean 0 over the visits, which leaves a softmax as it is.
func solveBlock(n []float64, total float64, g []float64) []float64 {
	along, slack := 0.0, 0.0
	for a := range g {
		along += n[a] * g[a] / (n[a] + damping)
		slack += n[a] * damping / (n[a] + damping)
	}
	for a := range g {
		g[a] = (g[a] + n[a]*along/slack) / (n[a] + damping)
	}
	floats.AddConst(-floats.Dot(n, g)/total, g)
	return g
}
