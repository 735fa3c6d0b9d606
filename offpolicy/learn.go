package offpolicy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Learn returns a policy that aims at a high value of the measure, and keeps to actions that the
// log has often enough. It learns from every episode, so score it on others: see [Log.Split].
//
// For discrete states it is a plan on the counted model, with the further state [policy.Unseen].
// For features it is a network. [policy.Relabel] fits either to a problem with other indexes.
func Learn(ctx context.Context, log *Log, measure riskmeasures.Measure, config ModelConfig) (policy.Policy, error) {
	if log == nil || measure == nil {
		return nil, errors.New("offpolicy: learning needs a log and a measure")
	}
	switch err := cmp.Or(config.validate(), riskmeasures.Validate(measure)); {
	case err != nil:
		return nil, err
	case len(log.rows.ActionVector) > 0:
		return nil, errors.New("offpolicy: learning from a log needs discrete actions, and these are vectors; round them to a few labels in a column action")
	case !log.HasActions():
		return nil, errors.New("offpolicy: learning from a log needs its actions; map the role action to their column, as in action=NAME")
	case log.spec.Action.Count < 2:
		return nil, fmt.Errorf("offpolicy: the log has only the action %q, so there is nothing to choose", log.spec.Action.Label(0))
	}
	view := *log
	view.spec.Action.Labels = labelsOf(log.spec.Action) // even if they are only numbers, so that they are matched by name
	if log.needsRegression() {
		return learnFromFeatures(ctx, &view, measure, config)
	}
	if slices.Contains(log.spec.Observation.Labels, policy.Unseen) {
		return nil, fmt.Errorf("offpolicy: the log has a state called %q, which a learned policy keeps for states that it never saw; rename it", policy.Unseen)
	}
	return learnFromCounts(ctx, view.withoutStateVector(), measure)
}

func labelsOf(space env.Space) []string {
	labels := make([]string, space.Count)
	for i := range labels {
		labels[i] = space.Label(i)
	}
	return labels
}
