package bpsr

import (
	"context"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// Episodes are returns with importance weights.
type Episodes = offpolicy.Episodes

// TargetError says for which of its targets [Sample] failed.
type TargetError = offpolicy.TargetError

// ErrSupport is [offpolicy.ErrSupport].
var ErrSupport = offpolicy.ErrSupport

// Sample is [offpolicy.Simulate], which reuses the behavior policy that a search found.
func Sample(ctx context.Context, runner *rollout.Runner, behavior policy.Policy, n int, targets ...policy.Policy) ([]Episodes, error) {
	return offpolicy.Simulate(ctx, runner, behavior, n, targets...)
}

// Guarded is [offpolicy.Guarded].
func Guarded(problem env.Spec, target, behavior policy.Policy) policy.Policy {
	return offpolicy.Guarded(problem, target, behavior)
}
