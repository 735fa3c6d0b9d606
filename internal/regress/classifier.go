package regress

import (
	"context"
	"math"
)

// Choices is features, and the group that each row chose among those that it was allowed.
type Choices struct {
	Data
	Mask    []int32   // by row, a place in Allowed; nil allows every group
	Allowed [][]int32 // sets of groups; a nil one allows all
}

// A Classifier predicts the probability of each group: a multinomial logistic model, and
// trees on its gradient as in Friedman, "Greedy Function Approximation" (2001).
type Classifier struct {
	Choices
	logistic
	stages []stage // whose values multiply the odds
}

// Classify fits the groups. The split must have a row to train on.
func (c Choices) Classify(ctx context.Context, split Split) (_ *Classifier, err error) {
	m, k, all := &Classifier{Choices: c}, c.Groups, split.all()
	if m.logistic, err = c.fitLogistic(ctx, split); err != nil {
		return nil, err
	}
	probabilities := make([]float32, len(c.Group)*k)
	for _, block := range all {
		m.Predict(block, func(row int, p []float64) {
			for group, p := range p {
				probabilities[row*k+group] = float32(p)
			}
		})
	}
	// A cell holds the gradient and the curvature. A toss of a coin has the curvature
	// 1/4, and is scaled to count as one row.
	add := func(cells []cell, row int) {
		for group, p := range probabilities[row*k:][:len(cells)] {
			c, p := &cells[group], float64(p)
			c.sum, c.count = c.sum-4*p, c.count+4*p*(1-p)
		}
		cells[c.Group[row]].sum += 4
	}
	tally := func(histogram []cell, block Span, leaves, column []uint8) {
		for i, leaf := range leaves {
			add(histogram[(int(leaf)*bins+int(column[i]))*k:][:k], block.From+i)
		}
	}
	var room [blockSize]uint8
	grower, stop := newGrower(c.X, k, split.Train), stopper{rows: count(split.Check)}
	for !stop.done(len(m.stages), c.logLoss(probabilities, split.Check)) && ctx.Err() == nil {
		s := stage{tree: grower.grow(grower.rows(), tally)}
		cells := make([]cell, k<<len(s.tree))
		for _, block := range split.Train {
			for i, leaf := range s.leaves(c.X, block, &room) {
				add(cells[int(leaf)*k:][:k], block.From+i)
			}
		}
		s.values = leafValues(cells, k, learningRate)
		for i, step := range s.values {
			s.values[i] = math.Exp(min(max(step, -1), 1)) // Newton's step overshoots where a probability is near 0
		}
		for _, block := range all {
			for i, leaf := range s.leaves(c.X, block, &room) {
				tilt(probabilities[(block.From+i)*k:][:k], s.values[int(leaf)*k:])
			}
		}
		m.stages = append(m.stages, s)
	}
	m.stages = m.stages[:stop.trees]
	return m, ctx.Err()
}

// tilt multiplies probabilities by factors, and makes them sum to 1 again.
func tilt[T float32 | float64](p []T, factors []float64) {
	sum := 0.0
	for group, factor := range factors[:len(p)] {
		sum += float64(p[group]) * factor
	}
	sum = 1 / sum
	for group, factor := range factors[:len(p)] {
		if p[group] > leastProbability { // smaller ones would sink to denormals, which are slow
			p[group] = T(float64(p[group]) * factor * sum)
		}
	}
}

const leastProbability = 1e-20

func (c Choices) logLoss(probabilities []float32, rows []Span) float64 {
	var likelihood product
	for _, block := range rows {
		for i := block.From; i < block.To; i++ {
			likelihood.times(max(float64(probabilities[i*c.Groups+int(c.Group[i])]), leastProbability))
		}
	}
	return -likelihood.log()
}

// A product multiplies many numbers, and seldom takes a logarithm. The zero value is 1.
type product struct{ logarithm, rest float64 }

func (p *product) times(x float64) {
	if p.rest < 1e-200 || p.rest > 1e200 {
		p.logarithm, p.rest = p.log(), 1
	}
	p.rest *= x
}

func (p *product) log() float64 {
	if p.rest == 0 {
		return p.logarithm
	}
	return p.logarithm + math.Log(p.rest)
}

// Trees returns the number of trees, which is 0 if the model is logistic.
func (m *Classifier) Trees() int { return len(m.stages) }

// Constant reports whether the model ignores the features.
func (m *Classifier) Constant() bool { return math.IsInf(m.penalty, 1) && len(m.stages) == 0 }

// Predict calls visit with each of the rows, and its probability of every group.
func (m *Classifier) Predict(rows Span, visit func(row int, probabilities []float64)) {
	var room [blockSize]uint8
	k := m.Groups
	all := make([]float64, min(rows.Len(), blockSize)*k)
	for _, block := range blocks(rows) {
		for i := range block.Len() {
			m.softmax(m.coefficients, block.From+i, all[i*k:][:k])
		}
		for _, s := range m.stages {
			for i, leaf := range s.leaves(m.X, block, &room) {
				tilt(all[i*k:][:k], s.values[int(leaf)*k:])
			}
		}
		for i := range block.Len() {
			visit(block.From+i, all[i*k:][:k])
		}
	}
}
