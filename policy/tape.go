package policy

import (
	"fmt"
	"math"
	"sync"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// building guards gorgonia's shared constants, which race when two goroutines
// build graphs at once. Tapes that are built run side by side.
var building sync.Mutex

// tape is a compiled gorgonia graph that differentiates one scalar. The caller
// fills its inputs in place and runs it, any number of times.
type tape struct {
	graph     *gorgonia.ExprGraph
	machine   gorgonia.VM
	inputs    map[*gorgonia.Node]tensor.Tensor
	variables gorgonia.Nodes
	gradients gorgonia.Nodes
	kernels   int // made so far
}

// newTape compiles the gradient of the scalar that build returns.
func newTape(build func(*tape) *gorgonia.Node) (*tape, error) {
	return newGraph(func(t *tape) (err error) {
		if t.gradients, err = gorgonia.Grad(build(t), t.variables...); err == nil {
			t.machine = gorgonia.NewTapeMachine(t.graph)
		}
		return err
	})
}

// newGraph returns a tape that has only what build gives it.
func newGraph(build func(*tape) error) (t *tape, err error) {
	building.Lock()
	defer building.Unlock()
	defer func() { // gorgonia.Must reports by panicking
		if r := recover(); r != nil {
			t, err = nil, fmt.Errorf("policy: building the gradient's graph: %v", r)
		}
	}()
	t = &tape{graph: gorgonia.NewGraph(), inputs: map[*gorgonia.Node]tensor.Tensor{}}
	if err := build(t); err != nil {
		return nil, fmt.Errorf("policy: differentiating: %w", err)
	}
	return t, nil
}

// input adds an input to the graph, and returns the memory that feeds it.
func (t *tape) input(shape ...int) (*gorgonia.Node, []float64) {
	data := make([]float64, tensor.Shape(shape).TotalSize())
	node := gorgonia.NewTensor(t.graph, tensor.Float64, len(shape),
		gorgonia.WithShape(shape...), gorgonia.WithName(fmt.Sprint("input", len(t.inputs))))
	t.inputs[node] = tensor.New(tensor.WithShape(shape...), tensor.WithBacking(data))
	return node, data
}

// variable is an input whose gradient run reports.
func (t *tape) variable(shape ...int) (*gorgonia.Node, []float64) {
	node, data := t.input(shape...)
	t.variables = append(t.variables, node)
	return node, data
}

// run passes the gradient of each variable to use, in the order of their making.
func (t *tape) run(use func(variable int, gradient []float64)) error {
	defer t.machine.Reset()
	for node, value := range t.inputs {
		if err := gorgonia.Let(node, value); err != nil {
			return fmt.Errorf("policy: feeding the gradient's graph: %w", err)
		}
	}
	if err := t.machine.RunAll(); err != nil {
		return fmt.Errorf("policy: computing the gradient: %w", err)
	}
	for i, node := range t.gradients {
		use(i, node.Value().Data().([]float64))
	}
	return nil
}

// softmaxHead turns rows of logits into the weighted log-likelihood
//
//	sum over i, a of weights[i,a] * log softmax(logits[i])[a].
//
// It is built from Exp, Log and sums because gorgonia's own LogSoftMax gives
// infinite gradients when rows differ by hundreds.
type softmaxHead struct {
	actions         int
	weights, totals []float64
}

// build adds the likelihood of logits that are to be lowered by shifts.
func (h *softmaxHead) build(t *tape, logits, shifts *gorgonia.Node) *gorgonia.Node {
	rows, actions := logits.Shape()[0], logits.Shape()[1]
	var weights, totals *gorgonia.Node
	h.actions = actions
	weights, h.weights = t.input(rows, actions)
	totals, h.totals = t.input(rows)
	must := gorgonia.Must
	shifted := must(gorgonia.Sub(logits, shifts))
	normalisers := t.logSumExp(shifted)
	chosen := must(gorgonia.Sum(must(gorgonia.HadamardProd(weights, shifted))))
	return must(gorgonia.Sub(chosen, must(gorgonia.Sum(must(gorgonia.HadamardProd(totals, normalisers))))))
}

// logSumExp returns the log of the sum of the exponentials of each row.
func (t *tape) logSumExp(x *gorgonia.Node) *gorgonia.Node {
	ones, data := t.input(x.Shape()[1])
	for i := range data {
		data[i] = 1
	}
	must := gorgonia.Must
	return must(gorgonia.Log(must(gorgonia.Mul(must(gorgonia.Exp(x)), ones))))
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

func (h *softmaxHead) clearRow(i int) {
	clear(h.weights[i*h.actions:][:h.actions])
	h.totals[i] = 0
}

func (h *softmaxHead) addWeight(i, action int, weight float64) {
	h.weights[i*h.actions+action] += weight
	h.totals[i] += weight
}

// tapeRows returns the height of the tape for a job of n rows. A run has a
// fixed cost and a build a larger one, so only a few heights are ever used.
func tapeRows(n int) int {
	switch {
	case n <= 64:
		return 64
	case n <= 256:
		return 256
	}
	return 1024
}

// tapeCache keeps the tapes of one form of policy, by height, for all the
// policies that learning derives from it. Hold the lock while using a tape.
type tapeCache[T any] struct {
	sync.Mutex
	byRows map[int]T
}

func (c *tapeCache[T]) get(rows int, build func(rows int) (T, error)) (T, error) {
	if t, ok := c.byRows[rows]; ok {
		return t, nil
	}
	t, err := build(rows)
	if err == nil {
		if c.byRows == nil {
			c.byRows = map[int]T{}
		}
		c.byRows[rows] = t
	}
	return t, err
}
