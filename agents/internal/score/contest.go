package score

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// contestant is a policy, with what its training saw of its worst returns.
type contestant struct {
	policy policy.Trainable
	seen   tail
}

// contestants returns the climbs' policies. A table enters with its likeliest actions
// alone, since a rare disaster is too rare for a batch to remove its last cause. The
// main one also enters as it is, since the best policy may be mixed.
func (l *Learner) contestants() []contestant {
	main, timid := l.main.result(), l.timid.result()
	if l.main.Visits == nil {
		return []contestant{{main, l.main.Tail}, {timid, l.timid.Tail}}
	}
	return []contestant{{main, l.main.Tail}, {decided(main, l.main.Visits), l.main.Tail}, {policy: decided(timid, l.timid.Visits)}}
}

// contest runs the contestants on the same fresh episodes, and keeps the best. A tie
// goes to the later one, which takes fewer chances.
func (l *Learner) contest(ctx context.Context, runner *rollout.Runner, budget int) (agents.Iteration, error) {
	var (
		winner    policy.Trainable
		iteration agents.Iteration
		best      float64
	)
	// Waiting out the time limit has no tail at all, so against any fear of the
	// unseen it would win. A policy that hides must win on what was seen.
	hides := l.timid.Truncated > l.main.Truncated+0.5
	first, all := runner.Position(), l.contestants()
	for _, c := range all {
		runner.SetPosition(first)
		fresh, err := runner.Distribution(ctx, c.policy, budget/len(all))
		if err != nil {
			return agents.Iteration{}, err
		}
		feared := fresh
		if !hides {
			if feared, err = c.seen.extend(fresh); err != nil {
				return agents.Iteration{}, err
			}
		}
		if value := l.measure.Value(feared); winner == nil || value >= best {
			winner, best = c.policy, value
			iteration = agents.Iteration{Objective: l.measure.Value(fresh), Mean: fresh.Mean()}
		}
	}
	l.winner = winner
	return iteration, nil
}

// tail is the worst few of many returns.
type tail struct {
	Worst []float64 `json:"worst"` // from the worst up
	Of    int       `json:"of"`
}

const tailSize = 32

func (t *tail) add(d riskmeasures.Distribution) {
	worst := slices.Clone(t.Worst)
	for i := 0; i < d.Len() && len(worst) < len(t.Worst)+tailSize; i++ {
		count := math.Round(d.Masses()[i] * float64(d.Samples()))
		worst = append(worst, slices.Repeat(d.Values()[i:i+1], min(int(count), tailSize))...)
	}
	slices.Sort(worst)
	t.Worst, t.Of = worst[:min(len(worst), tailSize)], t.Of+d.Samples()
}

// extend returns the fresh distribution with a longer lower tail. A sample
// flatters a heavy tail, since it lacks all that is rarer than one in its size.
// The climb's late episodes, which are many more, show some of that, and one
// outcome well below their worst stands in for the rest.
func (t tail) extend(fresh riskmeasures.Distribution) (riskmeasures.Distribution, error) {
	if t.Of <= fresh.Samples() {
		t = tail{} // so few late episodes add nothing, and are of an unfinished policy
	}
	t.add(fresh)
	values := append(t.Worst, t.Worst[0]-2*max(fresh.Quantile(0.5)-t.Worst[0], 0))
	masses := slices.Repeat([]float64{1 / float64(t.Of)}, len(values))
	rest := sort.SearchFloat64s(fresh.Values(), t.Worst[len(t.Worst)-1])
	return riskmeasures.FromWeights(append(values, fresh.Values()[rest:]...), append(masses, fresh.Masses()[rest:]...), riskmeasures.Importance)
}
