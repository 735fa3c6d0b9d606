package score

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/lagrange"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Under floors, the entropy bonus falls sooner, since no floor can be met while it is large.
// But a little of it stays. Without it the table hardens into one plan, and no multiplier can move it.
const floorsExploreUntil, keptEntropy = 0.4, 0.05

// averageFrom is the share of a run at which the multipliers have settled, and its policies start to count in their average.
const averageFrom = 0.7

// blends are the shares of a candidate's slack that the selection tries to spend, in turn.
var blends = [...]float64{0.95, 0.8, 0.6}

// exploring returns the share of the entropy bonus that is left at some progress.
func (r *run) exploring(progress float64) float64 {
	if len(r.floors) == 0 {
		return 1 - progress/exploreUntil
	}
	return max(1-progress/floorsExploreUntil, keptEntropy)
}

// SubjectTo implements [agents.Constrained].
func (l *Learner) SubjectTo(floors []agents.Floor) error {
	dual, err := lagrange.New(floors)
	if err != nil {
		return err
	}
	l.main.dual, l.main.floors = dual, make([]term, len(floors))
	for _, f := range floors {
		if l.cautious == nil {
			l.cautious = l.newCautious(f.Measure)
		}
	}
	return nil
}

// addFloors adds each floor's advantages to the batch's.
func (r *run) addFloors(b *Batch, mix lagrange.Mix) error {
	for i, t := range mix.Terms {
		if riskmeasures.IsLinear(r.dual.Floors[i].Measure) {
			t.Influence = nil
		}
		if err := r.floors[i].addAdvantages(b, t.Weight, t.Influence); err != nil {
			return err
		}
	}
	return nil
}

// average sums the probabilities of a table's late policies, each as often as it met the row.
// Under a floor the best policy often mixes two plans. Training swings between them, and
// it is their average that the multipliers hold to the floor.
type average []float64

// with adds a batch that the logits ran.
func (a average) with(b *Batch, logits []float64) average {
	if a == nil {
		a = make(average, len(logits))
	}
	actions := len(logits) / b.states
	for _, g := range b.Groups {
		start := int(g.State) * actions
		normaliser := floats.LogSumExp(logits[start:][:actions])
		for i := start; i < start+actions; i++ {
			a[i] += g.Count * math.Exp(logits[i]-normaliser)
		}
	}
	return a
}

// set gives each row that was met its average.
func (a average) set(actions int) func(logits []float64) {
	return func(logits []float64) {
		start := 0
		for row := range slices.Chunk(a, actions) {
			if total := floats.Sum(row); total >= wellSeen {
				for i, sum := range row {
					logits[start+i] = math.Log(max(sum/total, math.SmallestNonzeroFloat64))
				}
			}
			start += actions
		}
	}
}

// extreme is the late policy whose batch had the highest figure.
type extreme struct {
	policy policy.Trainable
	figure float64
}

// remember keeps what the selection needs of the policy that ran a batch.
func (r *run) remember(b *Batch, objective, slack, progress float64) {
	for i, figure := range []float64{objective, slack} {
		if e := &r.extremes[i]; progress >= floorsExploreUntil && (e.policy == nil || figure > e.figure) {
			*e = extreme{r.policy, figure}
		}
	}
	if progress >= averageFrom {
		r.average = r.average.with(b, r.policy.Parameters())
	}
}

// blended spends a share of the slack of a candidate that keeps to the floors. It mixes it with the one
// that promises to add most to its score before the slack is gone, if there is any.
func blended(safe candidate, others []candidate, spent float64) (_ candidate, ok bool) {
	var (
		bold        candidate
		share, gain float64
	)
	for _, c := range others {
		w := spent * safe.standing.Slack / (safe.standing.Slack - c.standing.Slack)
		if more := w * (c.standing.Score - safe.standing.Score); safe.standing.Slack > 0 && c.standing.Slack < 0 && more > gain {
			bold, share, gain = c, w, more
		}
	}
	if gain == 0 {
		return candidate{}, false
	}
	actions, theirs := bold.policy.Spec().Action.Count, safe.policy.Parameters()
	return candidate{seen: bold.seen, policy: edited(bold.policy, func(logits []float64) {
		for start := 0; start < len(logits); start += actions {
			row, other := logits[start:][:actions], theirs[start:][:actions]
			floats.AddConst(math.Log(share)-floats.LogSumExp(row), row)
			floats.AddConst(math.Log1p(-share)-floats.LogSumExp(other), other)
			for a := range row {
				row[a] = floats.LogSumExp([]float64{row[a], other[a]})
			}
		}
	})}, true
}
