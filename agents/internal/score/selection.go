package score

import (
	"context"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// candidate is a policy, with the worst returns that its training saw.
type candidate struct {
	policy policy.Trainable
	seen   tail
}

// candidates returns the policies to select from, the boldest first. Each enters
// as its greedy policy, since a rare disaster is too rare for a batch to remove its
// last cause. The main one also enters as it is, since the best policy may be mixed.
func (l *Learner) candidates() []candidate {
	main, cautious := l.main.result(), l.cautious.result()
	return []candidate{
		{main, l.main.tail},
		{edited(main, l.main.visits.greedy), l.main.tail},
		{policy: edited(cautious, l.cautious.visits.greedy)}, // its run's worst returns came from the actions that it has dropped
	}
}

// selectPolicy runs the candidates on the same fresh episodes, and keeps the one whose
// measure is highest under [tail.stress]. A tie goes to the less bold.
func (l *Learner) selectPolicy(ctx context.Context, runner *rollout.Runner, episodes int) (agents.Iteration, error) {
	var (
		selected  policy.Trainable
		iteration agents.Iteration
		highest   float64
	)
	// Waiting out the time limit has no tail at all, and would win any stress test. So if
	// most episodes do that under the cautious policy alone, only what was seen counts.
	hides := l.cautious.truncated > l.main.truncated+0.5
	measure, first, candidates := l.main.measure, runner.Position(), l.candidates()
	if episodes < len(candidates) { // a budget of steps or time has run out early
		return iteration, agents.ErrDone
	}
	for _, c := range candidates {
		runner.SetPosition(first)
		fresh, err := runner.Distribution(ctx, c.policy, episodes/len(candidates))
		if err != nil {
			return agents.Iteration{}, err
		}
		judged := fresh
		if !hides {
			if judged, err = c.seen.stress(fresh); err != nil {
				return agents.Iteration{}, err
			}
		}
		if value := measure.Value(judged); selected == nil || value >= highest {
			selected, highest = c.policy, value
			iteration = agents.Iteration{Objective: measure.Value(fresh), Mean: fresh.Mean()}
		}
	}
	l.selected = selected
	return iteration, nil
}
