package policy

import (
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

// WriteTable writes p as the table that [ReadTable] reads, in the format that the path's
// extension names. The policy must have discrete actions, and read at most the
// observation's index. The file holds either the whole table or what it held before.
//
// A table cannot say what to do where a step forbids every action that has any
// probability. A plan or a noiseless policy goes on there, but its table gives an error.
func WriteTable(path string, p Policy) error {
	if err := CheckTable(p); err != nil {
		return err
	}
	if err := table.CheckExtension(path); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	spec, actor := p.Spec(), p.Actor().(Chooser)
	columns := []string{"state", "action", "probability"}
	if spec.Observation.Count == 0 {
		columns = columns[1:]
	}
	w, err := table.Create(path, columns...)
	if err != nil {
		return err
	}
	defer w.Abort()
	probabilities := make([]float64, spec.Action.Count)
	for state := range max(spec.Observation.Count, 1) {
		err := actor.Probabilities(&env.TimeStep{Observation: env.Observation{Index: state}}, probabilities)
		if errors.Is(err, ErrNoAction) {
			continue
		} else if err != nil {
			return err
		}
		for action, probability := range probabilities { // zeros too, so that every action is named
			row := []any{spec.Observation.Label(state), spec.Action.Label(action), probability}
			if err := w.Write(row[len(row)-len(columns):]...); err != nil {
				return err
			}
		}
	}
	return w.Commit()
}

// CheckTable returns an error that says why [WriteTable] cannot write p, if it cannot.
func CheckTable(p Policy) error {
	var reason string
	spec := p.Spec()
	_, chooses := p.Actor().(Chooser)
	switch {
	case spec.Action.Count == 0:
		reason = "its actions are a box"
	case !chooses:
		reason = "it does not list its probabilities"
	case spec.Observation.Dim() > 0:
		reason = "it reads a vector"
	case spec.SeesTime && spec.SeesReturn:
		reason = "it also reads the time and the return so far"
	case spec.SeesTime:
		reason = "it also reads the time"
	case spec.SeesReturn:
		reason = "it also reads the return so far"
	case blends(p):
		reason = "it blends policies that each renormalise over the allowed actions"
	default:
		return checkSize(max(spec.Observation.Count, 1), spec.Action.Count)
	}
	return fmt.Errorf("the policy is no table of state, action and probability, since %s", reason)
}

// blends reports whether p's probabilities under a mask may differ from those without it, renormalised.
func blends(p Policy) bool {
	if t, ok := p.(*tilted); ok {
		return blends(t.base) || blends(t.guide) || isNoiseless(t.guide)
	}
	_, isCompound := p.(compound)
	return isCompound
}
