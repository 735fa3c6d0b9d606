package nn

import (
	"fmt"
	"sync"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// building guards gorgonia's shared constants, which race when two goroutines
// build graphs at once. Formulas that are built run side by side.
var building sync.Mutex

// Formula computes nodes of a gorgonia graph by calling their operations in order.
// Gorgonia's machine hands each run to another thread, which on a small graph costs
// more than the operations do.
type Formula struct {
	graph     *gorgonia.ExprGraph
	places    map[*gorgonia.Node]int
	values    []gorgonia.Value // of the inputs and the operations
	stages    [][]operation
	arguments []gorgonia.Value
}

// operation reads and writes places in [Formula.values].
type operation struct {
	gorgonia.Op
	from []int
	into int
}

// NewFormula returns the formula of the nodes that build returns, in stages. A stage
// computes what its nodes need and no earlier stage does.
func NewFormula(build func(*Formula) (stages []gorgonia.Nodes, err error)) (f *Formula, err error) {
	building.Lock()
	defer building.Unlock()
	defer func() { // gorgonia.Must reports by panicking
		if r := recover(); r != nil {
			f, err = nil, fmt.Errorf("building the gradient's graph: %v", r)
		}
	}()
	f = &Formula{graph: gorgonia.NewGraph(), places: map[*gorgonia.Node]int{}}
	stages, err := build(f)
	if err != nil {
		return nil, fmt.Errorf("differentiating: %w", err)
	}
	f.stages = make([][]operation, len(stages))
	for stage, nodes := range stages {
		for _, node := range nodes {
			f.place(node, stage)
		}
	}
	return f, nil
}

// Input adds an input to the graph. The caller fills its data, a slice of floats, in place.
func (f *Formula) Input(data any, shape ...int) *gorgonia.Node {
	value := tensor.New(tensor.WithShape(shape...), tensor.WithBacking(data))
	node := gorgonia.NewTensor(f.graph, value.Dtype(), len(shape),
		gorgonia.WithShape(shape...), gorgonia.WithName(fmt.Sprint("input", len(f.values))))
	f.places[node], f.values = len(f.values), append(f.values, value)
	return node
}

// place lists a node after all that it needs, and returns the place of its value.
func (f *Formula) place(node *gorgonia.Node, stage int) int {
	if place, ok := f.places[node]; ok {
		return place
	}
	var from []int
	for children := f.graph.From(node.ID()); children.Next(); {
		from = append(from, f.place(children.Node().(*gorgonia.Node), stage))
	}
	f.places[node], f.values = len(f.values), append(f.values, nil)
	f.stages[stage] = append(f.stages[stage], operation{node.Op(), from, f.places[node]})
	return f.places[node]
}

// Run computes a stage from the inputs and the earlier stages as they now stand, and
// returns the value of its last node.
func (f *Formula) Run(stage int) (last gorgonia.Value, err error) {
	for _, o := range f.stages[stage] {
		f.arguments = f.arguments[:0]
		for _, place := range o.from {
			f.arguments = append(f.arguments, f.values[place])
		}
		if last, err = o.Do(f.arguments...); err != nil {
			return nil, fmt.Errorf("computing the gradient: %w", err)
		}
		f.values[o.into] = last
	}
	return last, nil
}
