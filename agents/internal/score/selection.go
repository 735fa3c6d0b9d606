package score

import (
	"context"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/lagrange"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// candidate is a policy, with the worst returns that its training saw.
type candidate struct {
	policy policy.Trainable
	seen   tail

	// What fresh episodes say of it.
	standing lagrange.Standing
	figures  agents.Iteration
}

// candidates returns the policies to select from, the boldest first. Each enters
// as its greedy policy, since a rare disaster is too rare for a batch to remove its
// last cause. The main one also enters as it is, since the best policy may be mixed.
func (l *Learner) candidates() []candidate {
	main, cautious := l.main.result(), l.cautious.result()
	candidates := []candidate{{policy: main, seen: l.main.tail}}
	plans := []policy.Trainable{main}
	if e := l.main.extremes; e[0].policy != nil { // under floors, one from each side
		plans = []policy.Trainable{e[0].policy, e[1].policy}
	}
	for _, p := range plans {
		candidates = append(candidates, candidate{policy: edited(p, l.main.visits.greedy), seen: l.main.tail})
	}
	// The cautious run's worst returns came from the actions that it has dropped.
	return append(candidates, candidate{policy: edited(cautious, l.cautious.visits.greedy)})
}

// selectPolicy runs the candidates on the same fresh episodes, and keeps the one whose
// measure is highest under [tail.stress], of those that keep to any floors. A tie goes to the less bold.
func (l *Learner) selectPolicy(ctx context.Context, runner *rollout.Runner, episodes int) (agents.Iteration, error) {
	// Waiting out the time limit has no tail at all, and would win any stress test. So if
	// most episodes do that under the cautious policy alone, only what was seen counts.
	hides := l.cautious.truncated > l.main.truncated+0.5
	measure, first, candidates := l.main.measure, runner.Position(), l.candidates()
	trials, best := len(candidates), 0
	if len(l.main.floors) > 0 {
		trials += len(blends)
	}
	if episodes < trials { // a budget of steps or time has run out early
		return agents.Iteration{}, agents.ErrDone
	}
	for i := range trials {
		if i == len(candidates) {
			blend, ok := blended(candidates[best], candidates, blends[len(blends)-(trials-i)])
			if !ok {
				break
			}
			candidates = append(candidates, blend)
		}
		c := &candidates[i]
		runner.SetPosition(first)
		fresh, err := runner.Distribution(ctx, c.policy, episodes/trials)
		if err != nil {
			return agents.Iteration{}, err
		}
		judged := fresh
		if !hides {
			if judged, err = c.seen.stress(fresh); err != nil {
				return agents.Iteration{}, err
			}
		}
		c.figures = agents.Iteration{Objective: measure.Value(fresh), Mean: fresh.Mean()}
		clearance := lagrange.Clearance
		if i == 0 {
			clearance = 0 // if it falls short, a blend costs little
		}
		c.standing, c.figures.Floors = l.main.dual.Judge(fresh, measure.Value(judged), clearance)
		if c.standing.Compare(candidates[best].standing) >= 0 {
			best = i
		}
	}
	l.selected = candidates[best].policy
	return candidates[best].figures, nil
}
