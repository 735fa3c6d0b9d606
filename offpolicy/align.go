package offpolicy

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// HasActions reports whether the log says which actions were taken.
func (l *Log) HasActions() bool { return l.rows.HasActions || len(l.rows.ActionVector) > 0 }

// Align returns the log with its states and actions numbered as the target numbers
// them, matched by label, and its named columns encoded as the target's features say.
// Models still read the log's own features. It is an error if the log lacks
// something that the target reads, or has a label that the target does not know.
func (l *Log) Align(target policy.Policy) (_ *Log, err error) {
	aligned, reads := *l, target.Spec()
	if columns, ok := target.(*columnTarget); ok {
		err = aligned.alignColumns(columns)
	} else {
		err = aligned.alignVector(reads.Observation)
	}
	if err != nil {
		return nil, err
	}
	if reads.Observation.Count > 0 {
		if !l.rows.HasStates && reads.Observation.Count > 1 {
			return nil, errors.New("the policy reads the state, but the log has no column for it; map the role to one, as in state=NAME")
		}
		aligned.spec.Observation.Count, aligned.spec.Observation.Labels = reads.Observation.Count, reads.Observation.Labels
		if l.rows.HasStates {
			if aligned.stateIndex, err = renumber("state", l.stateIndex, l.spec.Observation, reads.Observation); err != nil {
				return nil, err
			}
		}
	}
	aligned.spec.Action = reads.Action
	switch {
	case !l.HasActions() && !ignoresActions(target):
		return nil, errors.New("the log has no column for the action; map the role to one, as in action=NAME")
	case reads.Action.Dim() != len(l.rows.ActionVector):
		return nil, fmt.Errorf("the policy has the actions %s, but the log has %s; a vector goes in action_0, action_1 and so on", reads.Action, l.spec.Action)
	case l.rows.HasActions:
		if aligned.actionIndex, err = renumber("action", l.actionIndex, l.spec.Action, reads.Action); err != nil {
			return nil, err
		}
	}
	if aligned.shown == nil && reflect.DeepEqual(aligned.spec, l.spec) {
		return l, nil
	}
	return &aligned, nil
}

func renumber(what string, indexes []int32, from, to env.Space) ([]int32, error) {
	known, renumbered := to.Indexes(), make([]int32, len(indexes))
	for code, index := range indexes {
		label := from.Label(int(index))
		i, ok := known[label]
		if !ok {
			return nil, fmt.Errorf("the log has the %s %q, which the policy does not know; its %d %ss run from %q to %q",
				what, label, to.Count, what, to.Label(0), to.Label(to.Count-1))
		}
		renumbered[code] = int32(i)
	}
	return renumbered, nil
}

// ignoresActions reports whether p is uniform over several actions at every step.
func ignoresActions(p policy.Policy) bool {
	reads := p.Spec()
	chooser, ok := p.Actor().(policy.Chooser)
	if !ok || reads.Action.Count < 2 || reads.Observation.Count+reads.Observation.Dim() > 0 || reads.SeesTime || reads.SeesReturn {
		return false
	}
	probabilities := make([]float64, reads.Action.Count)
	return chooser.Probabilities(new(env.TimeStep), probabilities) == nil && slices.Min(probabilities) == slices.Max(probabilities)
}
