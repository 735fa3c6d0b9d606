package regress

import (
	"context"
	"slices"
)

// Data is features, and the group of each row that a model may learn from: the action
// that was taken. A model predicts the outcome in every group.
type Data struct {
	X      *Matrix
	Group  []int32
	Groups int

	// Hint is optional: by row and group, one more feature for a regression's linear part.
	// It is not standardised, so the larger its scale, the less its coefficient is shrunk.
	Hint []float32
}

// A Regression predicts a number by least squares. Once its penalties and splits are
// chosen it is linear in the outcomes, which [Regression.Weights] puts to use.
type Regression struct {
	Data
	rows         []Span // that it learned from
	ridge        *ridge
	coefficients []float64
	stages       []stage
}

// A stage is a tree, with its values by leaf and group.
type stage struct {
	tree
	values []float64
}

// Regress fits the outcomes y, which are by row. The split must have a row to train on.
func (d Data) Regress(ctx context.Context, split Split, y []float64) (_ *Regression, err error) {
	all := split.all()
	r := &Regression{Data: d, rows: all}
	if r.ridge, r.coefficients, err = d.fitRidge(split, y); err != nil {
		return nil, err
	}
	residuals := make([]float64, len(y))
	for _, block := range all {
		for i := block.From; i < block.To; i++ {
			residuals[i] = y[i] - d.dot(i, int(d.Group[i]), r.coefficients)
		}
	}
	linear := slices.Clone(residuals)
	tally := func(histogram []cell, block Span, leaves, column []uint8) {
		group, residuals := d.Group[block.From:block.To], residuals[block.From:block.To]
		for i, leaf := range leaves {
			c := &histogram[(int(leaf)*bins+int(column[i]))*d.Groups+int(group[i])]
			c.sum, c.count = c.sum+residuals[i], c.count+1
		}
	}
	grower, stop := newGrower(d.X, d.Groups, split.Train), stopper{rows: count(split.Check)}
	for !stop.done(len(r.stages), squares(residuals, split.Check)) && ctx.Err() == nil {
		s := stage{tree: grower.grow(grower.rows(), tally)}
		s.values = leafValues(d.gather(s.tree, split.Train, residuals), d.Groups, learningRate)
		d.scatter(s.tree, all, -1, s.values, residuals)
		r.stages = append(r.stages, s)
	}
	// The trees that are kept take their values anew, from the rows that checked them too.
	r.stages = r.stages[:stop.trees]
	for n, s := range r.stages {
		r.stages[n].values = leafValues(d.gather(s.tree, all, linear), d.Groups, learningRate)
		d.scatter(s.tree, all, -1, r.stages[n].values, linear)
	}
	return r, ctx.Err()
}

func squares(x []float64, rows []Span) (sum float64) {
	for _, block := range rows {
		for _, x := range x[block.From:block.To] {
			sum += x * x
		}
	}
	return sum
}

// gather sums a number of each row by its leaf and group.
func (d Data) gather(t tree, rows []Span, x []float64) []cell {
	cells := make([]cell, d.Groups<<len(t))
	var room [blockSize]uint8
	for _, block := range rows {
		group, x := d.Group[block.From:block.To], x[block.From:block.To]
		for i, leaf := range t.leaves(d.X, block, &room) {
			c := &cells[int(leaf)*d.Groups+int(group[i])]
			c.sum, c.count = c.sum+x[i], c.count+1
		}
	}
	return cells
}

// scatter adds to a number of each row a multiple of the value of its leaf and group.
func (d Data) scatter(t tree, rows []Span, times float64, values, x []float64) {
	var room [blockSize]uint8
	for _, block := range rows {
		group, x := d.Group[block.From:block.To], x[block.From:block.To]
		for i, leaf := range t.leaves(d.X, block, &room) {
			x[i] += times * values[int(leaf)*d.Groups+int(group[i])]
		}
	}
}

// Trees returns the number of trees, which is 0 if the model is linear.
func (r *Regression) Trees() int { return len(r.stages) }

// Predict calls visit with each of the rows, and its prediction in every group.
func (r *Regression) Predict(rows Span, visit func(row int, predictions []float64)) {
	var room [blockSize]uint8
	k := r.Groups
	all := make([]float64, min(rows.Len(), blockSize)*k)
	for _, block := range blocks(rows) {
		for i := range block.Len() {
			for group := range k {
				all[i*k+group] = r.dot(block.From+i, group, r.coefficients)
			}
		}
		for _, s := range r.stages {
			for i, leaf := range s.leaves(r.X, block, &room) {
				predictions := all[i*k:][:k]
				for group, value := range s.values[int(leaf)*k:][:k] {
					predictions[group] += value
				}
			}
		}
		for i := range block.Len() {
			visit(block.From+i, all[i*k:][:k])
		}
	}
}

// Weights is the transpose of Predict. Ask fills in a coefficient for each group of each
// of the rows. The result has a weight for each row of the data, such that the weighted
// sum of the outcomes equals that of the predictions. The same weights apply the model,
// as it was chosen, to any other outcomes.
func (r *Regression) Weights(rows []Span, ask func(row int, coefficients []float64)) []float64 {
	k, linear, asked := r.Groups, make([]float64, len(r.coefficients)), make([][]float64, len(r.stages))
	for n, s := range r.stages {
		asked[n] = make([]float64, len(s.values))
	}
	var room [blockSize]uint8
	all := make([]float64, min(count(rows), blockSize)*k)
	for _, span := range rows {
		for _, block := range blocks(span) {
			clear(all)
			for i := range block.Len() {
				ask(block.From+i, all[i*k:][:k])
				for group, c := range all[i*k:][:k] {
					r.addRow(block.From+i, group, c, linear)
				}
			}
			for n, s := range r.stages {
				for i, leaf := range s.leaves(r.X, block, &room) {
					sums := asked[n][int(leaf)*k:][:k]
					for group, c := range all[i*k:][:k] {
						sums[group] += c
					}
				}
			}
		}
	}

	// Going back through the stages, weights holds the effect of each row's residual.
	weights := make([]float64, len(r.Group))
	for n, s := range slices.Backward(r.stages) {
		cells := r.gather(s.tree, r.rows, weights)
		for i := range cells {
			cells[i].sum = asked[n][i] - cells[i].sum
		}
		r.scatter(s.tree, r.rows, 1, leafValues(cells, k, learningRate), weights)
	}
	for _, block := range r.rows {
		for i := block.From; i < block.To; i++ {
			r.addRow(i, int(r.Group[i]), -weights[i], linear)
		}
	}
	linear = r.ridge.solve(linear)
	for _, block := range r.rows {
		for i := block.From; i < block.To; i++ {
			weights[i] += r.dot(i, int(r.Group[i]), linear)
		}
	}
	return weights
}
