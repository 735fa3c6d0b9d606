package act

import (
	"fmt"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/feature"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/policy"
)

// observer turns a row into what the policy sees there: the observation and the allowed actions.
type observer struct {
	state, allowed  int // columns, or -1
	vector          []int
	encoders        []*feature.Encoder // for each of those, if the policy knows their names
	states, actions labelled

	// anyAction lets a mask list actions that the policy does not know. A policy table gives those no probability.
	anyAction bool

	numbers []float64
	mask    []bool
}

func newObserver(roles *table.Roles, mapped map[string]string, reads policy.Spec, anyAction bool) (*observer, error) {
	o := &observer{
		state: -1, allowed: -1, states: newLabelled("state", reads.Observation), actions: newLabelled("action", reads.Action),
		anyAction: anyAction, numbers: make([]float64, reads.Observation.Dim()), mask: make([]bool, reads.Action.Count),
	}
	count, dim := reads.Observation.Count, reads.Observation.Dim()
	named, err := o.findFeatures(roles, mapped, reads.Observation.Features)
	if err != nil {
		return nil, err
	}
	if count+dim > 0 && (!named || dim == 0) {
		o.state, o.vector = roles.Point("state")
	}
	if dim == 1 && count == 0 && o.vector == nil && o.state >= 0 {
		o.vector = []int{o.state}
	}
	if count == 0 || count == 1 && reads.Observation.Labels == nil { // the one state has no name to match
		o.state = -1
	} else if o.state < 0 && count > 1 {
		roles.Need("state")
	}
	if reads.Action.Count > 0 {
		o.allowed = roles.Allowed()
	}
	if err := roles.Fault(); err != nil {
		return nil, err
	}
	if dim == 0 {
		o.vector = nil
	} else if o.encoders == nil && len(o.vector) != dim {
		return nil, fmt.Errorf("the policy reads a state of %d numbers, state_0 to state_%d, but %s has %d; map other names, as in --columns state=obs or state_0=NAME,state_1=NAME",
			dim, dim-1, roles.Name(), len(o.vector))
	}
	return o, nil
}

// read sets the step's observation and mask, which are valid until the next call.
func (o *observer) read(r *table.Reader, step *env.TimeStep) error {
	if o.state >= 0 {
		label, err := r.Label(o.state)
		if err != nil {
			return err
		}
		if step.Observation.Index, err = o.states.index(label); err != nil {
			return r.Errorf("%w", err)
		}
	}
	if err := o.readVector(r); err != nil {
		return err
	}
	step.Observation.Vector, step.Allowed = o.numbers, nil
	if r.Empty(o.allowed) {
		return r.Err()
	}
	text, err := r.Label(o.allowed)
	if err != nil {
		return err
	}
	clear(o.mask)
	known := false
	for label := range strings.SplitSeq(text, "/") {
		var action int
		if action, err = o.actions.index(strings.TrimSpace(label)); err == nil {
			o.mask[action], known = true, true
		} else if !o.anyAction {
			break
		}
	}
	if !known || err != nil && !o.anyAction {
		return r.Errorf(`allowed is %q, which must be labels joined by "/", but %w`, text, err)
	}
	step.Allowed = o.mask
	return nil
}

// labelled finds the indexes of a space by their labels.
type labelled struct {
	what    string
	space   env.Space
	indexes map[string]int
}

func newLabelled(what string, space env.Space) labelled {
	return labelled{what, space, space.Indexes()}
}

func (l labelled) index(label string) (int, error) {
	if i, ok := l.indexes[label]; ok {
		return i, nil
	}
	// Formats spell truth values in their own ways.
	if value, ok := table.Truth(label); ok && l.space.Count == 2 {
		first, isFirst := table.Truth(l.space.Label(0))
		second, isSecond := table.Truth(l.space.Label(1))
		if isFirst && isSecond && first != second {
			return map[bool]int{first: 0, second: 1}[value], nil
		}
	}
	if i, ok := l.indexes[policy.Unseen]; ok && l.what == "state" {
		return i, nil
	}
	return 0, fmt.Errorf("the policy does not know the %s %q; its %d %ss run from %q to %q",
		l.what, label, l.space.Count, l.what, l.space.Label(0), l.space.Label(l.space.Count-1))
}
