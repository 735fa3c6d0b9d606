package cli

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// maxSamples is the most episodes whose returns a command holds at once.
const maxSamples = 100_000_000

// fitReturns refuses more returns than memory can hold, sort, and give CPT's error bar for.
func fitReturns(ctx context.Context, n int) error {
	return limit.Fit(ctx, int64(n), 46, "returns to keep")
}

// sample returns the distribution of the runner's next n episodes.
func (s *session) sample(ctx context.Context, runner *rollout.Runner, p namedPolicy, n int) (riskmeasures.Distribution, error) {
	if err := fitReturns(ctx, n); err != nil {
		return riskmeasures.Distribution{}, fmt.Errorf("%w; lower --eval-episodes", err)
	}
	returns, err := s.sampleReturns(ctx, runner, p, n)
	if err != nil {
		return riskmeasures.Distribution{}, err
	}
	return riskmeasures.FromSamples(returns)
}

// holdEpisodes adds the measures of n episodes of each policy, from all their returns.
func (s *session) holdEpisodes(ctx context.Context, runner *rollout.Runner, j *evaluateJob, n int, into *estimates) error {
	if j.episodes > maxSamples {
		return inputError{errTooManyKept("a " + into.Interval + " interval")}
	}
	if err := fitReturns(ctx, j.episodes); err != nil {
		return fmt.Errorf("%w; lower --episodes, or use normal intervals", err)
	}
	var samples []policySample
	for _, p := range j.policies {
		runner.SetPosition(0) // common random numbers
		returns, err := s.sampleReturns(ctx, runner, p, n)
		if err != nil {
			return err
		}
		samples = append(samples, policySample{p.name, riskmeasures.Sample{Values: returns}})
	}
	return into.addSamples(ctx, samples, j.measures)
}

// sampleReturns returns those of the runner's next n episodes. To move a progress
// bar it runs them in parts, which changes no return.
func (s *session) sampleReturns(ctx context.Context, runner *rollout.Runner, p namedPolicy, n int) ([]float64, error) {
	bar := s.showProgress("sampling", n)
	defer bar.close()
	returns := make([]float64, 0, n)
	for len(returns) < n {
		part, err := runner.Returns(ctx, p.policy, min(max(n/100, 1000), n-len(returns)))
		if err != nil {
			return nil, fmt.Errorf("policy %s: %w", p.name, err)
		}
		returns = append(returns, part...)
		bar.set(len(returns))
	}
	return returns, nil
}
