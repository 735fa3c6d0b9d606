package policy

import (
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
)

// visit gathers the steps of a batch that share a row of the table and a mask.
type visit struct {
	row     int
	allowed []bool
	other   int32 // the row's visit with another mask, from 1; 0 if there is none
}

// visits groups the batch's steps, and sums the weights of each group's actions.
// The graph then has a row for each group, however many steps there were.
func (p *tabular) visits(batch *env.Trajectories, weights []float64) ([]visit, []float64) {
	actions := p.spec.Action.Count
	room := min(p.rows(), len(batch.Steps), 1<<10)
	visits, sums := make([]visit, 0, room), make([]float64, 0, room*actions)
	var step env.TimeStep
	latest := make([]int32, p.rows())
	for i := range batch.Steps {
		record := &batch.Steps[i]
		row := p.rowOf(int(record.Index), int(record.Time), record.Return)
		step.Allowed = nil
		if record.Masked() {
			batch.At(i, &step)
		}
		v := latest[row]
		for v != 0 && !slices.Equal(visits[v-1].allowed, step.Allowed) {
			v = visits[v-1].other
		}
		if v == 0 {
			visits = append(visits, visit{row, step.Allowed, latest[row]})
			sums = append(sums, make([]float64, actions)...)
			v = int32(len(visits))
			latest[row] = v
		}
		sums[int(v-1)*actions+int(record.Action)] += weights[i]
	}
	return visits, sums
}

// tableTape differentiates, in rows of logits that are already shifted,
//
//	sum over i, a of weights[i,a] * log softmax(logits[i])[a].
//
// It is built from Exp, Log and sums because gorgonia's own LogSoftMax gives
// infinite gradients when rows differ by hundreds.
type tableTape struct {
	*nn.Formula
	shifted, weights []float64
	minusTotals      []float64 // of each row's weights
}

func (p *tabular) newTape(rows int) (*tableTape, error) {
	actions := p.spec.Action.Count
	t := &tableTape{shifted: make([]float64, rows*actions), weights: make([]float64, rows*actions), minusTotals: make([]float64, rows)}
	var err error
	t.Formula, err = nn.NewFormula(func(f *nn.Formula) ([]gorgonia.Nodes, error) {
		must := gorgonia.Must
		shifted, ones := f.Input(t.shifted, rows, actions), f.Input(slices.Repeat([]float64{1}, actions), actions)
		normalisers := must(gorgonia.Log(must(gorgonia.Mul(must(gorgonia.Exp(shifted)), ones))))
		// The likelihood is linear in these two, so starting from them with their
		// weights spares the operations that sum it, which are more than half.
		weights := gorgonia.Nodes{f.Input(t.weights, rows, actions), f.Input(t.minusTotals, rows)}
		gradients, err := gorgonia.Backpropagate(gorgonia.Nodes{shifted, normalisers}, weights, gorgonia.Nodes{shifted})
		return []gorgonia.Nodes{gradients}, err
	})
	return t, err
}

// tapeRows returns the height of the tape for n rows. A run has a fixed cost and a
// build a larger one, so only a few heights are ever used. Very wide rows come few at
// a time, but never alone, as gorgonia would multiply one as a vector.
func (p *tabular) tapeRows(n int) int {
	rows := 64
	for rows < min(n, 1024) {
		rows *= 4
	}
	return max(min(rows, 1<<20/p.spec.Action.Count), 2)
}

// setShifts shifts an allowed action by the row's maximum, and any other so far
// that its exponential is exactly 0. A shift needs no gradient: it cancels.
func setShifts(shifts, logits []float64, allowed []bool) {
	top := largest(logits, allowed)
	for a, logit := range logits {
		shifts[a] = top
		if allowed != nil && !allowed[a] {
			shifts[a] = 2*math.Abs(logit) + 1000
		}
	}
}

func (p *tabular) Gradient(batch *env.Trajectories, weights []float64) ([]float64, error) {
	if err := checkWeights(batch, weights); err != nil {
		return nil, err
	}
	gradient := make([]float64, p.size())
	if p.spec.Action.Count == 1 {
		return gradient, nil
	}
	visits, sums := p.visits(batch, weights)
	rows := p.tapeRows(len(visits))
	t, err := p.tapes.take(rows, p.newTape)
	if err != nil {
		return nil, err
	}
	defer p.tapes.put(rows, t)
	for first := 0; first < len(visits); first += rows {
		chunk := visits[first:min(first+rows, len(visits))]
		for i, v := range chunk {
			logits, shifted, total := p.row(p.logits, v.row), p.row(t.shifted, i), 0.0
			setShifts(shifted, logits, v.allowed)
			for action, sum := range p.row(sums, first+i) {
				shifted[action], t.weights[i*len(logits)+action] = logits[action]-shifted[action], sum
				total += sum
			}
			t.minusTotals[i] = -total
		}
		// Rows past the chunk hold stale numbers, whose gradients are not read.
		value, err := t.Run(0)
		if err != nil {
			return nil, err
		}
		byVisit := value.Data().([]float64)
		for i, v := range chunk {
			into := p.row(gradient, v.row)
			for action, g := range p.row(byVisit, i) {
				into[action] += g
			}
		}
	}
	return gradient, nil
}

func checkWeights(batch *env.Trajectories, weights []float64) error {
	if len(weights) != len(batch.Steps) {
		return fmt.Errorf("policy: %d weights for %d steps", len(weights), len(batch.Steps))
	}
	return nil
}
