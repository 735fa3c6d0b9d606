package actorcritic

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
	"github.com/riskgym/riskgym/rng"
)

// critic is a network that predicts each head's rewards to go. Its outputs are in the
// running scale of its targets, so that the units of the rewards do not matter: van Hasselt
// et al., "Learning values across many orders of magnitude" (2016).
type critic struct {
	parameters       []float32
	adam             nn.Adam
	centres, spreads [heads]float64
}

const criticUnits = 64

func criticShape(problem env.Spec) nn.Shape {
	shape := nn.Shape{Inputs: problem.Observation.Dim() + 3, Units: []int{criticUnits, criticUnits, heads}}
	if problem.Observation.Dim() == 0 {
		shape.Indexes = problem.Observation.Count
	}
	return shape
}

func newCritic(shape nn.Shape, seed uint64) critic {
	return critic{parameters: convert[float32](shape.Start(rng.New(seed, 0x637269746963).NormFloat64))}
}

// predict sets the batch's values, half with each regressor.
func (c critic) predict(r [2]*nn.Regressor, b *batch, workers int) {
	rows := len(b.Steps) + len(b.unfinished)
	outputs := make([]float32, rows*heads)
	part := func(r *nn.Regressor, from, to int) func() error {
		return func() error {
			data := nn.Rows{Inputs: b.inputs.Inputs[from*b.width() : to*b.width()]}
			if len(b.inputs.Indexes) > 0 {
				data.Indexes = b.inputs.Indexes[from:to]
			}
			r.Predict(c.parameters, data, outputs[from*heads:to*heads])
			return nil
		}
	}
	_ = both(workers, part(r[0], 0, rows/2), part(r[1], rows/2, rows)) // neither fails
	for h := range b.values {
		b.values[h] = resize(b.values[h], rows)
		for i := range b.values[h] {
			b.values[h][i] = c.centres[h] + c.spreads[h]*float64(outputs[i*heads+h])
		}
	}
}

// fit returns the critic after some passes of least squares on the batch's targets.
func (c critic) fit(ctx context.Context, r *nn.Regressor, b *batch, p plan) (critic, error) {
	c.parameters, c.adam = slices.Clone(c.parameters), c.adam.Clone()
	targets := make([]float32, len(b.Steps)*heads)
	for h := range heads {
		if h == noveltyHead && p.Novelty == 0 {
			c.rescale(h, 0, 0)
			continue
		}
		centre, spread := stat.PopMeanStdDev(b.targets[h], nil)
		if c.spreads[h] > 0 {
			gap := centre - c.centres[h]
			centre = c.centres[h] + gap/scaleMemory
			spread = math.Hypot(c.spreads[h]*math.Sqrt(1-1/scaleMemory), math.Hypot(spread, gap)/math.Sqrt(scaleMemory))
		}
		if c.rescale(h, centre, spread); spread == 0 {
			continue
		}
		for i, target := range b.targets[h] {
			targets[i*heads+h] = float32((target - centre) / spread)
		}
	}
	for rows := range minibatches(len(b.Steps), p, p.random.Derive(1)) {
		gradient, err := r.Gradient(c.parameters, b.inputs, rows, targets)
		if err != nil || ctx.Err() != nil {
			return c, cmp.Or(ctx.Err(), err)
		}
		c.adam.Ascend(c.parameters, gradient, p.criticRate)
	}
	return c, nil
}

// rescale gives a head a new scale, and changes the last layer so that its predictions stay.
func (c *critic) rescale(h int, centre, spread float64) {
	biases := c.parameters[len(c.parameters)-heads:]
	weights := c.parameters[len(c.parameters)-heads-(heads-h)*criticUnits:][:criticUnits]
	factor, offset := 0.0, 0.0
	if spread > 0 && c.spreads[h] > 0 {
		factor, offset = c.spreads[h]/spread, (c.centres[h]-centre)/spread
	}
	for i := range weights {
		weights[i] *= float32(factor)
	}
	biases[h] = float32(factor*float64(biases[h]) + offset)
	c.centres[h], c.spreads[h] = centre, spread
}

// minibatches yields the rows below n in a new order for each pass, in nearly equal parts.
func minibatches(n int, p plan, random rng.Stream) iter.Seq[[]int32] {
	return func(yield func([]int32) bool) {
		rows, parts := make([]int32, n), (n-1)/p.Minibatch+1
		for range p.Epochs {
			for i := range rows {
				j := random.IntN(i + 1)
				rows[i], rows[j] = rows[j], int32(i)
			}
			for k := range parts {
				if !yield(rows[k*n/parts : (k+1)*n/parts]) {
					return
				}
			}
		}
	}
}

func convert[To, From float32 | float64](from []From) []To {
	to := make([]To, len(from))
	for i, x := range from {
		to[i] = To(x)
	}
	return to
}
