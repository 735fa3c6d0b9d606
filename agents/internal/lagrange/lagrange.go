// Package lagrange lets a learner keep to floors. With φ₀ the objective's influence and φᵢ
// that of floor i, the learner follows
//
//	φ₀/σ₀ + Σ λᵢ φᵢ/σᵢ,
//
// where each σ is a spread, so that no λ depends on any unit. Each λ rises while its floor
// is missed. That alone would circle around the answer, so log λ also has a part that is
// proportional to the miss (Stooke et al., "Responsive Safety in Reinforcement Learning
// by PID Lagrangian Methods", 2020).
package lagrange

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/riskmeasures"
)

const (
	// The gains of log λ for a miss of one standard error of a batch: in each iteration
	// for good, and for as long as the miss lasts.
	integralGain, proportionalGain = 0.02, 0.4

	// mostMiss, in standard errors, keeps a policy that is still far off from swinging λ about.
	mostMiss = 3

	// The bounds of log λ. At the least a floor costs nothing and can still come back. At the
	// most the objective only guides the episodes of which the floor says nothing.
	leastLog, mostLog = -5, 4

	// Exploring misses any floor, and a floor that ruled from the start would teach hiding.
	// So the most is 0 at first, and rises between these shares of the run.
	riseFrom, riseTo = 0.35, 0.65

	// The memories, in iterations, of the proportional part and of a spread.
	missMemory, spreadMemory = 3, 10

	// A small batch flatters a tail, so earlier returns join it: up to a share of the run, and a number.
	recentShare, mostRecent = 0.04, 2000

	// checkedShare of a run's episodes is about what checks a candidate in the end.
	// Training aims above a floor by the standard error of so many.
	checkedShare = 0.02
)

// Dual holds the floors and their multipliers. The zero value has none. No method changes it in place.
type Dual struct {
	Floors []agents.Floor
	recent []float64
	each   []multiplier
}

type multiplier struct {
	integral, miss float64 // the two parts of log λ, before their gains
	spread         float64 // of the floor's influence
}

// New returns the floors with multipliers of 1.
func New(floors []agents.Floor) (Dual, error) {
	for i, f := range floors {
		if err := riskmeasures.CheckObjective(f.Measure); err != nil {
			return Dual{}, fmt.Errorf("floor %d: %w", i+1, err)
		}
		if math.IsNaN(f.AtLeast - f.AtLeast) {
			return Dual{}, fmt.Errorf("floor %d is %v; it must be a finite number", i+1, f.AtLeast)
		}
	}
	return Dual{Floors: slices.Clone(floors), each: make([]multiplier, len(floors))}, nil
}

// Mix is what a learner follows in one iteration. The weights sum to 1.
type Mix struct {
	Objective float64 // its weight
	Terms     []Term  // of each floor, once an episode has ended
	Slack     float64 // of the recent episodes, as in [Standing]

	Returns  riskmeasures.Distribution // the recent ones
	Progress *agents.FloorProgress     // nil without terms
}

// Term is one floor's part of a [Mix].
type Term struct {
	Weight, Spread float64
	Influence      func(float64) float64
}

// Next takes in the returns of a batch, at some progress from 0 to 1 of a run of about so many episodes.
func (d Dual) Next(fresh []float64, progress, episodes float64) (_ Dual, mix Mix, err error) {
	if len(d.Floors) == 0 {
		return d, Mix{Objective: 1}, nil
	}
	if len(d.recent)+len(fresh) == 0 {
		return d, Mix{Objective: 1, Slack: math.Inf(-1)}, nil
	}
	room := int(min(max(recentShare*episodes, 2), mostRecent))
	pool := slices.Concat(last(d.recent, room-len(fresh)), fresh)
	d.recent, d.each = last(pool, room), slices.Clone(d.each)
	mix = Mix{Slack: math.MaxFloat64, Progress: new(agents.FloorProgress)}
	if mix.Returns, err = riskmeasures.FromSamples(pool); err != nil {
		return d, mix, err
	}
	most, total := mostLog*min(max(progress-riseFrom, 0)/(riseTo-riseFrom), 1), 1.0
	for i, f := range d.Floors {
		m, value, influence := &d.each[i], f.Measure.Value(mix.Returns), riskmeasures.Influence(f.Measure, mix.Returns)
		spread := spreadOf(influence, mix.Returns)
		if math.IsNaN(value - value + spread - spread) {
			return d, mix, fmt.Errorf("the measure of floor %d is %v on %d returns, with a spread of %v; both must be finite", i+1, value, len(pool), spread)
		}
		m.spread = cmp.Or(m.spread, spread)
		m.spread += (spread - m.spread) / spreadMemory
		stdErr := m.spread / math.Sqrt(max(checkedShare*episodes, 1))
		if n := float64(len(fresh)); n > 0 {
			now := value // and to first order, that of the batch alone
			for _, x := range fresh {
				now += influence(x) / n
			}
			aim, miss := f.AtLeast+stdErr, 0.0
			if aim != now {
				miss = min(max((aim-now)/m.spread*math.Sqrt(n), -mostMiss), mostMiss)
			}
			m.integral = min(max(m.integral+integralGain*miss, leastLog), most)
			m.miss += (miss - m.miss) / missMemory
		}
		lambda := math.Exp(min(m.integral+proportionalGain*m.miss, most))
		total, mix.Slack = total+lambda, min(mix.Slack, (value-Clearance*stdErr-f.AtLeast)/d.unit(i))
		term := Term{lambda, m.spread, influence}
		if alpha, isTail := riskmeasures.LowerTail(f.Measure); isTail && spread == 0 && value < f.AtLeast {
			// A tail in which all episodes are alike shows no way out. So its threshold moves
			// to the floor, which is the least that it is for a policy that meets it.
			offset := mix.Returns.Quantile(alpha) - f.AtLeast
			term.Influence = func(x float64) float64 { return influence(x + offset) }
			term.Spread = spreadOf(term.Influence, mix.Returns)
		}
		mix.Terms = append(mix.Terms, term)
		mix.Progress.Values, mix.Progress.Multipliers = append(mix.Progress.Values, value), append(mix.Progress.Multipliers, lambda)
	}
	mix.Objective = 1 / total
	for i := range mix.Terms {
		mix.Terms[i].Weight /= total
	}
	return d, mix, nil
}

// Recent returns the latest returns, or none if there are no floors.
func (d Dual) Recent() []float64 { return d.recent }

// unit returns what makes the slack of one floor comparable with that of another.
func (d Dual) unit(i int) float64 { return cmp.Or(d.each[i].spread, math.Abs(d.Floors[i].AtLeast), 1) }

// last returns the last n of the values, or as many as there are.
func last(values []float64, n int) []float64 { return values[len(values)-min(max(n, 0), len(values)):] }

// spreadOf returns the standard deviation of f under d.
func spreadOf(f func(float64) float64, d riskmeasures.Distribution) float64 {
	values := make([]float64, d.Len())
	for i, x := range d.Values() {
		values[i] = f(x) - f(d.Values()[0]) // so that a constant has no spread from rounding
	}
	return stat.PopStdDev(values, d.Masses())
}

// Utility returns the mix as one function of the return, in the units of the objective's utility.
// That is nil for the mean.
func (mix Mix) Utility(objective func(float64) float64) func(float64) float64 {
	if objective == nil {
		objective = func(x float64) float64 { return x }
	}
	if mix.Terms == nil {
		return objective
	}
	unit := cmp.Or(spreadOf(objective, mix.Returns), 1)
	return func(x float64) float64 {
		sum := mix.Objective * objective(x)
		for _, t := range mix.Terms {
			if t.Spread > 0 {
				sum += t.Weight * unit * (t.Influence(x) / t.Spread)
			}
		}
		return sum
	}
}
