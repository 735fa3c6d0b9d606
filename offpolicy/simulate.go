package offpolicy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

const (
	maxWeights  = 50_000_000
	weightBytes = 110 // with its return, and the working space of an estimate
)

// Episodes are returns with importance weights, whose expectation is 1.
type Episodes struct {
	Returns, Weights []float64
	Strata           []int // sizes of the consecutive runs that one policy drew
	Adaptive         bool  // later policies were fitted to earlier episodes
}

// Sample returns the episodes as m should read them. A measure of a lower tail
// gets the weights as they are, since their sum is noisy from the good outcomes,
// which it does not read. Any other gets them normalised, so that its error
// does not grow with a constant added to every return. Every estimate from the
// sample has the caveats of [Diagnose].
func (e Episodes) Sample(m riskmeasures.Measure) riskmeasures.Sample {
	s := riskmeasures.Sample{Values: e.Returns, Weights: e.Weights, Weighting: riskmeasures.Importance, Strata: e.Strata}
	if alpha, ok := riskmeasures.LowerTail(m); ok && alpha < 1 {
		s.Weighting = riskmeasures.Unnormalized
	}
	from := origin{Weights: &Weights{episodes: s, unsupported: math.NaN()}}
	if e.Adaptive {
		from.noBand = errors.New("a band interval needs episodes that do not depend on each other; save the behavior policy that the search found, and sample it with another seed")
	}
	s.Origin = from
	return s
}

// CheckSize returns an error if so many episodes, each with a weight for so many
// targets, are too many to hold.
func CheckSize(ctx context.Context, episodes, targets int) error {
	if episodes > maxWeights/max(targets, 1) {
		return limit.Errorf("the episodes have %s importance weights in all, and the limit is %s; use fewer episodes",
			spelling.Grouped(int64(episodes)*int64(targets)), spelling.Grouped(maxWeights))
	}
	return limit.Fit(ctx, int64(episodes*targets), weightBytes, "importance weights to hold")
}

// Simulate runs n episodes of a given behavior policy, and weights them for each
// target. The parts of a [policy.Mixture] each run their share of whole episodes,
// which are pooled. The error is [ErrSupport] if a target may do what the behavior
// policy cannot, at a step that is sampled or, in a small model, at any that it reaches.
func Simulate(ctx context.Context, runner *rollout.Runner, behavior policy.Policy, n int, targets ...policy.Policy) ([]Episodes, error) {
	if behavior == nil || slices.Contains(targets, nil) {
		return nil, errors.New("offpolicy: a policy is nil")
	}
	if err := cmp.Or(policy.Check(behavior, runner.Spec()), CheckSize(ctx, n, len(targets))); err != nil {
		return nil, err
	}
	for i, target := range targets {
		if err := policy.Check(target, runner.Spec()); err != nil {
			return nil, fmt.Errorf("offpolicy: the target: %w", err)
		}
		if err := checkModel(ctx, runner, target, behavior); err != nil {
			return nil, &TargetError{i, err}
		}
	}
	strata, err := divide(behavior, n)
	if err != nil {
		return nil, err
	}
	var returns []float64
	density := make([][]float64, len(targets))
	visit := func(batch *env.Trajectories) error {
		returns = append(returns, batch.Returns()...)
		for i, target := range targets {
			if err := checkSupport(batch, runner.Spec(), target, strata); err != nil {
				return &TargetError{i, err}
			}
			more, err := Densities(batch, target, strata)
			if err != nil {
				return &TargetError{i, err}
			}
			density[i] = append(density[i], more...)
		}
		return nil
	}
	for _, s := range strata {
		if err := s.Run(ctx, runner, visit); err != nil {
			return nil, err
		}
	}
	var sizes []int
	for _, s := range strata {
		sizes = append(sizes, s.Episodes)
	}
	all := make([]Episodes, len(targets))
	for i, weights := range density {
		for j := range weights {
			weights[j] = float64(n) / weights[j]
		}
		all[i] = Episodes{Returns: slices.Clip(returns), Weights: weights, Strata: slices.Clone(sizes)}
		if slices.Max(weights) == 0 {
			return nil, &TargetError{i, fmt.Errorf("%w in any of the %d episodes; use more, or a behavior policy nearer to it", ErrSupport, n)}
		}
	}
	return all, nil
}

// TargetError says for which of its targets [Simulate] failed.
type TargetError struct {
	Target int // from 0
	Err    error
}

// Error names the target and the cause.
func (e *TargetError) Error() string { return fmt.Sprintf("offpolicy: target %d: %v", e.Target, e.Err) }

// Unwrap returns the cause.
func (e *TargetError) Unwrap() error { return e.Err }

// divide shares n episodes among the parts of a behavior policy. Each gets two
// at least, for its variance.
func divide(behavior policy.Policy, n int) ([]Stratum, error) {
	mixture, ok := behavior.(*policy.Mixture)
	if n < 1 {
		return nil, fmt.Errorf("offpolicy: the budget is %d episodes; it must be at least 1", n)
	}
	if !ok {
		return []Stratum{{Policy: behavior, Episodes: n}}, nil
	}
	parts, shares := mixture.Parts()
	if n < 2*len(parts) {
		return []Stratum{{Policy: behavior, Episodes: n}}, nil
	}
	strata, left := make([]Stratum, len(parts)), n
	for i, part := range parts {
		size := left
		if later := len(parts) - 1 - i; later > 0 {
			size = min(max(int(math.Round(shares[i]*float64(n))), 2), left-2*later)
		}
		strata[i], left = Stratum{Policy: part, Episodes: size}, left-size
	}
	return strata, nil
}
