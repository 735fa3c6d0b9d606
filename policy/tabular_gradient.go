package policy

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/riskgym/riskgym/env"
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

// tableTape differentiates the weighted log-likelihood of [softmaxHead] in rows of
// logits that are already shifted.
type tableTape struct {
	*formula
	shifted, weights []float64
	minusTotals      []float64 // of each row's weights
}

func (p *tabular) newTape(rows int) (*tableTape, error) {
	t, actions := new(tableTape), p.spec.Action.Count
	var err error
	t.formula, err = newFormula(func(graph *tape) (*gorgonia.Node, error) {
		var shifted, weights, minusTotals *gorgonia.Node
		shifted, t.shifted = graph.input(rows, actions)
		weights, t.weights = graph.input(rows, actions)
		minusTotals, t.minusTotals = graph.input(rows)
		// The likelihood is linear in these two, so starting from them with their
		// weights spares the operations that sum it, which are more than half.
		terms := gorgonia.Nodes{shifted, graph.logSumExp(shifted)}
		gradients, err := gorgonia.Backpropagate(terms, gorgonia.Nodes{weights, minusTotals}, gorgonia.Nodes{shifted})
		if err != nil {
			return nil, err
		}
		return gradients[0], nil
	})
	return t, err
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
	rows := padded(min(tapeRows(len(visits)), 1<<20/p.spec.Action.Count)) // few, if they are very wide
	p.tapes.Lock()
	defer p.tapes.Unlock()
	t, err := p.tapes.get(rows, p.newTape)
	if err != nil {
		return nil, err
	}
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
		byVisit, err := t.value()
		if err != nil {
			return nil, err
		}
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
