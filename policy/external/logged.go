package external

import (
	"slices"
	"strconv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/policywire"
)

// Labels up to these are taken for indexes. Larger ones are ids or amounts.
const maxNumberedStates, maxNumberedActions = 1 << 20, 1000

// widen returns a log's problem as a policy may know it. Labels that are whole numbers
// become their own indexes, and a last action stands for all that the log lacks.
func widen(problem env.Spec) (_ env.Spec, numberedActions bool) {
	if count := countNumbered(problem.Observation, maxNumberedStates); count > 0 {
		problem.Observation.Count, problem.Observation.Labels = count, nil
	}
	actions := problem.Action
	if actions.Count == 0 {
		return problem, false
	}
	count := countNumbered(actions, maxNumberedActions)
	if count > 0 {
		actions = env.Discrete(count)
	}
	labels := make([]string, actions.Count)
	for i := range labels {
		labels[i] = actions.Label(i)
	}
	if !slices.Contains(labels, policywire.Unlogged) {
		labels = append(labels, policywire.Unlogged)
	}
	problem.Action, problem.ActionForm = env.Space{Count: len(labels), Labels: labels}, nil
	return problem, count > 0
}

// countNumbered returns one more than the largest label, or 0 unless all are whole numbers below most.
func countNumbered(space env.Space, most int) (count int) {
	for i := range space.Count {
		n, err := strconv.Atoi(space.Label(i))
		if err != nil || n < 0 || n >= most || strconv.Itoa(n) != space.Label(i) {
			return 0
		}
		count = max(count, n+1)
	}
	return count
}
