package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// methodEntry is one way for evaluate to get its values.
type methodEntry struct {
	Entry
	prepare func(Values, *evaluateJob) (method, error)
}

// A method adds to r a result for each policy and measure, and says what they
// rest on.
type method func(ctx context.Context, s *session, runner *rollout.Runner, r *evaluateResult) error

func methods() []methodEntry {
	return []methodEntry{
		{Entry{Name: "mc", Summary: "sample episodes"}, prepareMonteCarlo},
		{Entry{Name: "exact", Summary: "use the model"}, prepareExact},
		importanceMethod(),
		searchMethod(),
	}
}

func describeMethods() string {
	var all []string
	for _, m := range methods() {
		all = append(all, m.Name+" to "+m.Summary)
	}
	return strings.Join(all, ", ")
}

func prepareMonteCarlo(_ Values, j *evaluateJob) (method, error) {
	each := j.episodes / len(j.policies)
	if each == 0 {
		return nil, fmt.Errorf("--episodes %d cannot be shared among %d policies; raise it", j.episodes, len(j.policies))
	}
	return func(ctx context.Context, s *session, runner *rollout.Runner, r *evaluateResult) error {
		sample := s.holdEpisodes
		if r.intervals.Kind == riskmeasures.Normal && j.episodes > streamChunk && each > 1 {
			sample = s.streamEpisodes
		}
		if err := sample(ctx, runner, j, each, &r.estimates); err != nil {
			return err
		}
		r.basis = counted(each, "episode")
		for _, p := range j.policies {
			r.addDiagnostics(p.name, plainDiagnostics(each, j.measures))
		}
		if len(j.policies) > 1 {
			r.basis += " for each policy, on the same random numbers"
		}
		return nil
	}, nil
}

func prepareExact(_ Values, j *evaluateJob) (method, error) {
	if !j.env.hasModel {
		return nil, fmt.Errorf("%s has no model of its transitions; use --method mc", j.env.name)
	}
	return func(ctx context.Context, _ *session, runner *rollout.Runner, r *evaluateResult) error {
		model, _ := runner.Model()
		for _, p := range j.policies {
			if err := r.addExact(ctx, model, p, j.measures); err != nil {
				if errors.Is(err, exact.ErrTooLarge) {
					err = fmt.Errorf("%w (--method mc samples)", err)
				}
				return fmt.Errorf("policy %s: %w", p.name, err)
			}
		}
		r.addExactDifferences(len(j.measures))
		r.basis = "exact values, from the model"
		return nil
	}, nil
}
