package pncpt

import (
	"encoding/json"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents/internal/rl"
	"github.com/riskgym/riskgym/agents/internal/score"
	"github.com/riskgym/riskgym/internal/stored"
	"github.com/riskgym/riskgym/policy"
)

const (
	damping       = 10   // in visits: an action seen less often takes a plain gradient step
	squaresMemory = 3000 // in visits: enough to hold a few of a row's rare disasters
	leastSquare   = 1e-6 // keeps a row whose advantages are all rounding from moving

	// A natural gradient is taken over several steps, none of more than 1 in a logit.
	// Cutting it off instead would ignore just the rare disasters, which ask for the
	// longest steps. Unless a limit binds, the steps sum to 2.2 times the gradient.
	stepSize = 6
	taken    = 0.15 // the share of what is pending that a step takes
	kept     = 0.7  // the share of the rest that stays pending
)

// blockwise takes natural-gradient steps on a table, whose Fisher matrix has a block
// for each row. Each row's step is in units of the size of its own advantages.
type blockwise struct {
	trust           float64
	squares, visits []float64 // each row's mean squared advantage, and the steps behind it
	pending         []float64 // for each logit
}

func newBlockwise(table policy.Table, trust float64) *blockwise {
	logits := len(table.Parameters())
	rows := logits / table.Spec().Action.Count
	return &blockwise{trust, make([]float64, rows), make([]float64, rows), make([]float64, logits)}
}

func (b *blockwise) Step(p policy.Trainable, batch *score.Batch) ([]float64, error) {
	gradient, err := batch.Gradient(p)
	if err != nil {
		return nil, err
	}
	actions := p.Spec().Action.Count
	counts, squares := make([]float64, len(gradient)), make([]float64, len(b.squares))
	for _, g := range batch.Groups {
		counts[int(g.State)*actions+int(g.Action)] += g.Count
		squares[g.State] += g.Count * (g.Advantage*g.Advantage + g.Deviation*g.Deviation)
	}

	step, natural, curvature := make([]float64, len(gradient)), make([]float64, actions), 0.0
	for row := range squares {
		first, end := row*actions, (row+1)*actions
		visits := floats.Sum(counts[first:end])
		if visits == 0 {
			continue
		}
		b.squares[row], b.visits[row] = rl.RunningMean(b.squares[row], b.visits[row], squares[row]-visits*b.squares[row], visits, squaresMemory)
		rl.NaturalGradient(natural, gradient[first:end], counts[first:end], damping)
		floats.AddScaled(b.pending[first:end], stepSize/math.Sqrt(b.squares[row]+leastSquare), natural)
		for i := first; i < end; i++ {
			step[i] = max(-1, min(1, taken*b.pending[i]))
			curvature += counts[i] * step[i] * step[i] / batch.Steps
		}
	}
	floats.Scale(rl.TrustRegion(curvature, b.trust, 1), step)
	floats.Sub(b.pending, step)
	floats.Scale(kept, b.pending)
	return floats.AddTo(step, step, p.Parameters()), nil
}

// storedBlockwise is a stored format. Its lists may be null before the first step.
type storedBlockwise struct {
	Squares []float64 `json:"squares"`
	Visits  []float64 `json:"visits"`
	Pending []float64 `json:"owed"`
}

func (b *blockwise) State() ([]byte, error) {
	return json.Marshal(storedBlockwise{b.squares, b.visits, b.pending})
}

func (b *blockwise) Restore(data []byte) error {
	var s storedBlockwise
	if err := stored.Decode(data, &s); err != nil || s.Pending == nil {
		return err
	}
	if len(s.Squares) != len(b.squares) || len(s.Visits) != len(b.visits) || len(s.Pending) != len(b.pending) {
		return errors.New("it is for another policy")
	}
	b.squares, b.visits, b.pending = s.Squares, s.Visits, s.Pending
	return nil
}
