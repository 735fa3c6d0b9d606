package bpsr

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// Sample runs n episodes of a given behavior policy, and weights them for each
// target. The parts of a [policy.Mixture] each run their share of whole episodes,
// which are pooled. The error is [ErrSupport] if an episode reaches a step at
// which a target may do what the behavior policy cannot.
func Sample(ctx context.Context, runner *rollout.Runner, behavior policy.Policy, n int, targets ...policy.Policy) ([]Episodes, error) {
	if behavior == nil || slices.Contains(targets, nil) {
		return nil, errors.New("bpsr: a policy is nil")
	}
	for _, target := range targets {
		if err := policy.Check(target, runner.Spec()); err != nil {
			return nil, fmt.Errorf("bpsr: the target: %w", err)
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
			more, err := densities(batch, target, strata)
			if err != nil {
				return &TargetError{i, err}
			}
			density[i] = append(density[i], more...)
		}
		return nil
	}
	for _, s := range strata {
		if err := stream(ctx, runner, s, visit); err != nil {
			return nil, err
		}
	}
	all := make([]Episodes, len(targets))
	for i := range all {
		all[i] = (&pool{strata: strata, returns: returns, density: density[i]}).episodes()
		if slices.Max(all[i].Weights) == 0 {
			return nil, &TargetError{i, fmt.Errorf("%w in any of the %d episodes; use more, or a behavior policy nearer to it", ErrSupport, n)}
		}
	}
	return all, nil
}

// TargetError says for which of its targets [Sample] failed.
type TargetError struct {
	Target int // from 0
	Err    error
}

// Error names the target and the cause.
func (e *TargetError) Error() string { return fmt.Sprintf("bpsr: target %d: %v", e.Target, e.Err) }

// Unwrap returns the cause.
func (e *TargetError) Unwrap() error { return e.Err }

// divide shares n episodes among the parts of a behavior policy. Each gets two
// at least, for its variance.
func divide(behavior policy.Policy, n int) ([]stratum, error) {
	mixture, ok := behavior.(*policy.Mixture)
	if n < 1 {
		return nil, fmt.Errorf("bpsr: the budget is %d episodes; it must be at least 1", n)
	}
	if !ok {
		return []stratum{{policy: behavior, n: n}}, nil
	}
	parts, shares := mixture.Parts()
	if n < 2*len(parts) {
		return []stratum{{policy: behavior, n: n}}, nil
	}
	strata, left := make([]stratum, len(parts)), n
	for i, part := range parts {
		size := left
		if later := len(parts) - 1 - i; later > 0 {
			size = min(max(int(math.Round(shares[i]*float64(n))), 2), left-2*later)
		}
		strata[i], left = stratum{policy: part, n: size}, left-size
	}
	return strata, nil
}
