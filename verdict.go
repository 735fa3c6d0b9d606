package riskgym

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

const (
	// The late part of a run, as shares of its budget. Before it, agents still explore, and
	// move from the mean to the measure. After it, they choose among their policies.
	lateFrom, lateTo = 0.6, 0.95

	// lateBins are averaged before a line is fitted, since neighbouring iterations are alike.
	lateBins = 8

	// leastRise is the share of the whole gain that the late part must add. A falling
	// step size and fading exploration alone mostly add under a tenth.
	leastRise = 0.15
)

// verdict warns if a run that has been scored learned nothing, or was still improving.
// The returns are the learned policy's, if episodes scored it.
func (j *job) verdict(loop agents.Config, curve agents.Curve, returns riskmeasures.Distribution) (list warning.List) {
	if j.result.Warnings.Has(warning.NotLearned) {
		return nil
	}
	learned, first := j.result.Policies[0].Estimates[0], j.result.Policies[1].Estimates[0]
	gain, margin := gainOver(first, learned)
	after := j.standing(0)
	for i, before := range j.standing(1) {
		// To come nearer to a floor is to learn, whatever it costs the objective.
		if nearer, doubt := gainOver(before.Estimate, after[i].Estimate); before.Verdict != Met && (nearer > doubt || after[i].Verdict == Met) {
			return nil
		}
	}
	steady := returns.Len() == 1 // every episode alike, as at the highest return that there is
	switch flags := budgetFlags(loop); {
	case gain < -margin:
		list.Addf(warning.NotLearned, "the learned policy scores below the first; raise %s, or try another --agent", flags)
	case gain <= margin && isFlat(curve):
		list.Addf(warning.NotLearned, "training learned nothing: the returns never varied, so no action looked better than another; "+
			"if a better return is possible, give rewards for steps towards it, lengthen the horizon, or raise %s", flags)
	case gain <= margin:
		list.Addf(warning.NotLearned, "training learned nothing that shows: the learned policy is not clearly better than the first; "+
			"unless that was already the best, raise %s, or try another --agent or --policy", flags)
	case !steady && lateRise(loop, curve) > leastRise*gain:
		list.Addf(warning.NotConverged, "the policy was still improving when the budget ran out; raise %s", flags)
	}
	return list
}

// gainOver returns how far the learned value lies above the first, and how much of that may be noise or rounding.
func gainOver(first, learned Estimate) (gain, margin float64) {
	return learned.Value - first.Value, 1e-9*math.Abs(first.Value) + 2*math.Hypot(definedOrZero(learned.StdErr), definedOrZero(first.StdErr))
}

// definedOrZero is for a standard error. Where there is none, another warning says so.
func definedOrZero(x float64) float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0
	}
	return x
}

// budgetFlags names the budgets that a run has.
func budgetFlags(loop agents.Config) string {
	var flags []string
	for i, applies := range []bool{loop.Episodes > 0, loop.Steps > 0, loop.Time > 0} {
		if applies {
			flags = append(flags, []string{"--episodes", "--steps", "--time"}[i])
		}
	}
	return strings.Join(flags, " and ")
}

// isFlat reports whether several iterations all saw the same returns, up to rounding.
func isFlat(curve agents.Curve) bool {
	seen := slices.DeleteFunc(slices.Clone(curve), func(p agents.Progress) bool { return math.IsNaN(p.Mean) })
	return len(seen) > 1 && !slices.ContainsFunc(seen, func(p agents.Progress) bool {
		return max(math.Abs(p.Mean-seen[0].Mean), math.Abs(p.Objective-seen[0].Objective)) > 1e-9*math.Abs(seen[0].Mean)
	})
}

// lateRise returns how far a line through the objective climbs in the late part of a run,
// or 0 if noise could explain that.
func lateRise(loop agents.Config, curve agents.Curve) float64 {
	var spent, objectives []float64
	for _, p := range curve {
		if f := loop.Fraction(p); f > lateFrom && f <= lateTo && !math.IsNaN(p.Objective) {
			spent, objectives = append(spent, f), append(objectives, p.Objective)
		}
	}
	n := min(len(spent), lateBins)
	if n < lateBins/2 {
		return 0
	}
	x, y := make([]float64, n), make([]float64, n)
	for i := range n {
		from, to := i*len(spent)/n, (i+1)*len(spent)/n
		x[i], y[i] = stat.Mean(spent[from:to], nil), stat.Mean(objectives[from:to], nil)
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	// The slope is three standard errors from 0 if r² (n-2) / (1-r²) > 9.
	if r := stat.Correlation(x, y, nil); r*r*float64(n-2) > 9*(1-r*r) {
		return slope * (lateTo - lateFrom)
	}
	return 0
}

// isOptimal reports whether a quick plan on the model proves that no policy scores higher.
func (j *job) isOptimal(ctx context.Context, runner *rollout.Runner, score Estimate, t time.Duration) bool {
	if !score.Exact {
		return false
	}
	model, _ := runner.Model()
	config := exact.DefaultConfig()
	config.MaxWork /= 100 // an aside, of a tenth of a second
	var best exact.Solution
	err := within(ctx, t, func(ctx context.Context) (err error) {
		best, err = exact.Solve(ctx, model, j.measures[0], config)
		return err
	})
	return err == nil && best.Optimal && !best.Approximate && best.Value-score.Value <= 1e-6*math.Abs(best.Value)
}
