package policy

import (
	"fmt"

	"gorgonia.org/gorgonia"
)

// formula computes one node of a gorgonia graph by calling its operations in
// order. Gorgonia's machine hands each run to another thread, which on a small
// graph costs more than the operations do.
type formula struct {
	values     []gorgonia.Value // of the inputs and the operations; the result is last
	operations []operation
	arguments  []gorgonia.Value
}

// operation reads and writes places in [formula.values].
type operation struct {
	gorgonia.Op
	from []int
	into int
}

// newFormula returns the formula of the node that build returns. The caller fills
// its inputs in place.
func newFormula(build func(*tape) (*gorgonia.Node, error)) (*formula, error) {
	f := new(formula)
	_, err := newGraph(func(t *tape) error {
		result, err := build(t)
		if err == nil {
			f.place(t, result, map[*gorgonia.Node]int{})
		}
		return err
	})
	return f, err
}

// place lists a node after all that it needs, and returns the place of its value.
func (f *formula) place(t *tape, node *gorgonia.Node, places map[*gorgonia.Node]int) int {
	if place, ok := places[node]; ok {
		return place
	}
	var from []int
	for children := t.graph.From(node.ID()); children.Next(); {
		from = append(from, f.place(t, children.Node().(*gorgonia.Node), places))
	}
	places[node], f.values = len(f.values), append(f.values, t.inputs[node])
	if t.inputs[node] == nil {
		f.operations = append(f.operations, operation{node.Op(), from, places[node]})
	}
	return places[node]
}

// value returns the result for the inputs as they now stand.
func (f *formula) value() (_ []float64, err error) {
	for _, o := range f.operations {
		f.arguments = f.arguments[:0]
		for _, place := range o.from {
			f.arguments = append(f.arguments, f.values[place])
		}
		if f.values[o.into], err = o.Do(f.arguments...); err != nil {
			return nil, fmt.Errorf("policy: computing the gradient: %w", err)
		}
	}
	return f.values[len(f.values)-1].Data().([]float64), nil
}
