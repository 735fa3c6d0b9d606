package estimates

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// MaxSamples is the most episodes whose returns a command holds at once.
const MaxSamples = 100_000_000

// fitReturns refuses more returns than memory can hold, sort, and give CPT's error bar for.
func fitReturns(ctx context.Context, n int) error {
	return limit.Fit(ctx, int64(n), 46, "returns to keep")
}

// Sample returns the distribution of the runner's next n episodes.
func Sample(ctx context.Context, s *session.Session, runner *rollout.Runner, p session.NamedPolicy, n int) (riskmeasures.Distribution, error) {
	if err := fitReturns(ctx, n); err != nil {
		return riskmeasures.Distribution{}, fmt.Errorf("%w; lower --eval-episodes", err)
	}
	returns, err := sampleReturns(ctx, s, runner, p, n)
	if err != nil {
		return riskmeasures.Distribution{}, err
	}
	return riskmeasures.FromSamples(returns)
}

// HoldEpisodes adds the measures of n episodes of each policy, from all their returns.
func HoldEpisodes(ctx context.Context, s *session.Session, runner *rollout.Runner, j *Sampling, n int, into *Table) error {
	if j.Episodes > MaxSamples {
		return session.BadInput(errTooManyKept("a " + into.Interval + " interval"))
	}
	if err := fitReturns(ctx, j.Episodes); err != nil {
		return fmt.Errorf("%w; lower --episodes, or use normal intervals", err)
	}
	var samples []PolicySample
	for _, p := range j.Policies {
		runner.SetPosition(0) // common random numbers
		returns, err := sampleReturns(ctx, s, runner, p, n)
		if err != nil {
			return err
		}
		samples = append(samples, PolicySample{p.Name, riskmeasures.Sample{Values: returns}})
	}
	return into.AddSamples(ctx, samples, j.Measures)
}

// sampleReturns returns those of the runner's next n episodes. To move a progress
// bar it runs them in parts, which changes no return.
func sampleReturns(ctx context.Context, s *session.Session, runner *rollout.Runner, p session.NamedPolicy, n int) ([]float64, error) {
	bar := s.ShowProgress("sampling", n)
	defer bar.Close()
	returns := make([]float64, 0, n)
	for len(returns) < n {
		part, err := runner.Returns(ctx, p.Policy, min(max(n/100, 1000), n-len(returns)))
		if err != nil {
			return nil, fmt.Errorf("policy %s: %w", p.Name, err)
		}
		returns = append(returns, part...)
		bar.Set(len(returns))
	}
	return returns, nil
}

// Sampling is a budget of episodes for some policies together, and what to measure.
type Sampling struct {
	Policies []session.NamedPolicy
	Measures []session.NamedMeasure
	Episodes int
}
