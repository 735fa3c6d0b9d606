package evaluate

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// MethodEntry is one way for evaluate to get its values.
type MethodEntry struct {
	spec.Entry
	prepare func(spec.Values, *job) (method, error)
}

// A method adds to r a result for each policy and measure, and says what they
// rest on.
type method func(ctx context.Context, s *session.Session, runner *rollout.Runner, r *Result) error

// Methods returns the choices of --method.
func Methods() []MethodEntry {
	return []MethodEntry{
		{spec.Entry{Name: "mc", Summary: "sample episodes"}, prepareMonteCarlo},
		{spec.Entry{Name: "exact", Summary: "use the model"}, prepareExact},
		importanceMethod(),
		searchMethod(),
	}
}

func describeMethods() string {
	var all []string
	for _, m := range Methods() {
		all = append(all, m.Name+" to "+m.Summary)
	}
	return strings.Join(all, ", ")
}

func prepareMonteCarlo(_ spec.Values, j *job) (method, error) {
	each := j.Episodes / len(j.Policies)
	if each == 0 {
		return nil, fmt.Errorf("--episodes %d cannot be shared among %d policies; raise it", j.Episodes, len(j.Policies))
	}
	return func(ctx context.Context, s *session.Session, runner *rollout.Runner, r *Result) error {
		sample := estimates.HoldEpisodes
		if r.Intervals.Kind == riskmeasures.Normal && j.Episodes > estimates.StreamChunk && each > 1 {
			sample = estimates.StreamEpisodes
		}
		if err := sample(ctx, s, runner, &j.Sampling, each, &r.Table); err != nil {
			return err
		}
		r.basis = spelling.Counted(each, "episode")
		for _, p := range j.Policies {
			r.AddDiagnostics(p.Name, estimates.PlainDiagnostics(each, j.Measures))
		}
		if len(j.Policies) > 1 {
			r.basis += " for each policy, on the same random numbers"
		}
		return nil
	}, nil
}

func prepareExact(_ spec.Values, j *job) (method, error) {
	if !j.env.HasModel {
		return nil, fmt.Errorf("%s has no model of its transitions; use --method mc", j.env.Name)
	}
	return func(ctx context.Context, _ *session.Session, runner *rollout.Runner, r *Result) error {
		model, _ := runner.Model()
		for _, p := range j.Policies {
			if err := r.AddExact(ctx, model, p, j.Measures); err != nil {
				if errors.Is(err, exact.ErrTooLarge) {
					err = fmt.Errorf("%w (--method mc samples)", err)
				}
				return fmt.Errorf("policy %s: %w", p.Name, err)
			}
		}
		r.AddExactDifferences(len(j.Measures))
		r.basis = "exact values, from the model"
		return nil
	}, nil
}
