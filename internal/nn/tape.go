package nn

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
)

// Head turns a network's outputs into a log-likelihood for each row.
type Head func(*Scores)

// Scores is what a [Head] reads and fills in. Its matrices are row-major.
type Scores struct {
	Rows    []int32   // as the caller listed them
	Outputs []float32 // of those rows
	Own     []float32 // the head's own parameters

	// The head sets each row's log-likelihood, and its derivatives.
	Logs, ByOutput, ByOwn []float32
}

// Tape differentiates a network's weighted log-likelihood. It is for one goroutine at a time.
type Tape struct {
	shape     Shape
	size, own int // the numbers of the network's parameters, and of the head's
	height    int // the most rows of a run
	formula   *Formula

	parameters, gradient []float32
	logs, weights        []float32
	allLogs, allWeights  []float32 // of a call that takes several runs

	// These are of the current run.
	x      Rows
	head   Head
	scores Scores
}

// The stages of a tape's formula.
const (
	forward = iota
	backward
)

// NewTape returns a tape for a head with so many parameters, which follow the network's.
func NewTape(shape Shape, own int) (*Tape, error) {
	t := &Tape{shape: shape, size: shape.Size(), own: own, height: shape.BatchRows()}
	t.parameters, t.gradient = make([]float32, t.size+len(vector(own))), make([]float32, t.size+len(vector(own)))
	t.logs, t.weights = vector(t.height), vector(t.height)
	t.x = Rows{vector(t.height * shape.Inputs), make([]int32, t.height)}
	var err error
	t.formula, err = NewFormula(func(f *Formula) ([]gorgonia.Nodes, error) {
		input := func(data []float32) *gorgonia.Node { return f.Input(data, len(data)) }
		x, variables := input(t.x.Inputs), gorgonia.Nodes{input(t.parameters[t.size:])}
		for _, l := range shape.layers() {
			block := input(l.block(t.parameters))
			x, variables = t.dense(l, x, block), append(variables, block)
		}
		logs := gorgonia.Nodes{t.likelihood(x, variables[0])}
		gradients, err := gorgonia.Backpropagate(logs, gorgonia.Nodes{input(t.weights)}, variables)
		return []gorgonia.Nodes{forward: logs, backward: gradients}, err
	})
	return t, err
}

func (t *Tape) rows() int { return len(t.scores.Rows) }

// dense adds a layer to the graph. The gradient of its block is added to the tape's.
func (t *Tape) dense(l layer, x, block *gorgonia.Node) *gorgonia.Node {
	packed := vector(l.size())
	o := &op{into: vector(t.height * l.out), compute: func(into []float32, from [][]float32) {
		l.pack(packed, from[1])
		l.forward(into, packed, Rows{from[0], t.x.Indexes}, t.rows())
	}}
	if l.start == 0 {
		o.constants = 1
	}
	o.derive = func(y, delta *gorgonia.Node) gorgonia.Nodes {
		if l.hidden {
			delta = (&op{into: vector(t.height * l.out), compute: func(into []float32, from [][]float32) {
				best.throughTanh(into[:t.rows()*l.out], from[0], from[1])
			}}).apply(y, delta)
		}
		gradients := gorgonia.Nodes{nil, (&op{into: l.block(t.gradient), compute: func(into []float32, from [][]float32) {
			l.addGradient(into, Rows{from[0], t.x.Indexes}, from[1], t.rows())
		}}).apply(x, delta)}
		if o.constants == 0 {
			zeros := vector(l.in)
			gradients[0] = (&op{into: vector(t.height * l.in), compute: func(into []float32, from [][]float32) {
				l.inputGradient(into, zeros, from[0], from[1], t.rows())
			}}).apply(block, delta)
		}
		return gradients
	}
	return o.apply(x, block)
}

// negligible is the size under which a weighted score counts as 0. Further back it
// would make denormal numbers, on which many processors are a hundred times slower.
const negligible = 1e-20

// likelihood adds the head to the graph.
func (t *Tape) likelihood(outputs, own *gorgonia.Node) *gorgonia.Node {
	width, s := t.shape.outputs(), &t.scores
	byOutput, byOwn := vector(t.height*width), vector(t.height*t.own)
	return (&op{
		into: t.logs,
		compute: func(into []float32, from [][]float32) {
			n := t.rows()
			*s = Scores{s.Rows, from[0][:n*width], from[1][:t.own], into[:n], byOutput[:n*width], byOwn[:n*t.own]}
			t.head(s)
		},
		derive: func(_, weights *gorgonia.Node) gorgonia.Nodes {
			ofOutputs := &op{into: vector(t.height * width), compute: func(into []float32, from [][]float32) {
				for i, weight := range from[0][:t.rows()] {
					for j := i * width; j < (i+1)*width; j++ {
						into[j] = flush(weight*byOutput[j], negligible)
					}
				}
			}}
			ofOwn := &op{into: t.gradient[t.size:], compute: func(into []float32, from [][]float32) {
				if t.own > 0 {
					best.multiply(product{c: into, start: into, a: from[0], b: byOwn, rows: 1, width: t.own, depth: t.rows(), aColumn: 1})
				}
			}}
			return gorgonia.Nodes{ofOutputs.apply(weights), ofOwn.apply(weights)}
		},
	}).apply(outputs, own)
}

var errNotFinite = errors.New("the gradient is not finite; the steps' weights or the parameters are too large")

// Gradient returns that of the sum over k of weights[k] times the log-likelihood of
// row rows[k] of the data, valid until the next call. It calls weigh once, with all the
// logs, to set the weights. Beyond [Shape.BatchRows], that costs a second forward pass.
func (t *Tape) Gradient(parameters []float32, data Rows, rows []int32, head Head, weigh func(logs, weights []float32)) ([]float32, error) {
	if len(parameters) != t.size+t.own {
		return nil, fmt.Errorf("the network has %d parameters, but %d were given", t.size+t.own, len(parameters))
	}
	copy(t.parameters, parameters)
	clear(t.gradient)
	t.head, t.allLogs = head, t.allLogs[:0]
	defer func() { t.head, t.scores.Rows = nil, nil }() // a kept tape must not keep a batch alive
	for part := range slices.Chunk(rows, t.height) {
		if err := t.forward(data, part); err != nil {
			return nil, err
		}
		t.allLogs = append(t.allLogs, t.logs[:len(part)]...)
	}
	t.allWeights = append(t.allWeights[:0], make([]float32, len(rows))...)
	weigh(t.allLogs, t.allWeights)
	// The last part goes first, as its forward pass is still on the tape.
	for end := len(rows); end > 0; {
		start := (end - 1) / t.height * t.height
		if end < len(rows) {
			if err := t.forward(data, rows[start:end]); err != nil {
				return nil, err
			}
		}
		copy(t.weights, t.allWeights[start:end])
		if _, err := t.formula.Run(backward); err != nil {
			return nil, err
		}
		end = start
	}
	for _, g := range t.gradient {
		if g*0 != 0 {
			return nil, errNotFinite
		}
	}
	return t.gradient[:len(parameters)], nil
}

// forward puts some rows on the tape, and computes their logs.
func (t *Tape) forward(data Rows, rows []int32) error {
	t.scores.Rows = rows
	width := t.shape.Inputs
	for k, i := range rows {
		copy(t.x.Inputs[k*width:], data.Inputs[int(i)*width:][:width])
		if t.shape.Indexes > 0 {
			t.x.Indexes[k] = data.Indexes[i]
		}
	}
	_, err := t.formula.Run(forward)
	return err
}
