package selection

import (
	"github.com/riskgym/riskgym/warning"
)

// Result is a choice, with the evidence for it.
type Result struct {
	Best int // an index into Estimates and the problem's alternatives

	// Probability is the posterior probability that no alternative is better than
	// Best: the lesser of those from flat priors and from one that pools close
	// alternatives. For an Empirical model the measure's interval stands in for the
	// posterior. It is blind to outcomes never seen.
	Probability float64

	Estimates []Estimate
	Caveats   warning.List // the reasons to doubt the choice
	Warnings  []string     // their messages
}

// Estimate is the value of one alternative. That of the winner of a close race
// tends to be too high.
type Estimate struct {
	Value, StdErr float64
	Samples       int
}

// sure is the probability below which a result has a warning.
const sure = 0.9

func (r *run) result() (Result, error) {
	result := Result{Best: r.largest(func(a *arm) float64 { return a.value })}
	low, high := r.arms[0].low, r.arms[0].high
	for i := range r.arms {
		low, high = min(low, r.arms[i].low), max(high, r.arms[i].high)
	}
	beliefs := make([]belief, len(r.arms))
	for i := range r.arms {
		a := &r.arms[i]
		beliefs[i] = a.posterior()
		if m, ok := r.problem.Alternatives[i].Model.(doubter); ok && a.fit.stdErr == 0 {
			beliefs[i] = m.unseen(&a.sample, a.value, low, high)
		}
		if !finite(beliefs[i].mean()) {
			return Result{}, r.problem.blame(i, errUtility)
		}
		result.Estimates = append(result.Estimates, Estimate{Value: a.value, StdErr: a.fit.stdErr, Samples: a.n})
		result.Caveats.Add(a.fit.caveats.About(r.problem.label(i))...)
		if m, ok := r.problem.Alternatives[i].Model.(objective); ok {
			if err := m.checkObjective(); err != nil {
				result.Caveats.Addf(warning.Setting, "%v", err)
			}
		}
	}
	if result.Probability = min(chanceBest(beliefs, result.Best), pooledChance(beliefs, result.Best)); result.Probability < sure {
		result.Caveats.Addf(warning.TooClose,
			"the pick is unsure: it is the best with a probability of about %.2f; raise the budget, unless the leaders are too close to matter",
			result.Probability)
	}
	result.Caveats = result.Caveats.Merged()
	result.Warnings = result.Caveats.Messages()
	return result, nil
}

// objective is a model whose value may be a poor thing to maximise.
type objective interface{ checkObjective() error }

// doubter is a model that allows for outcomes which its sample lacks.
type doubter interface {
	unseen(s *sample, value, low, high float64) belief
}
