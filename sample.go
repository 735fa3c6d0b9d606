package riskgym

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

const (
	// maxReturns is the most returns that a job holds at once.
	maxReturns = 100_000_000
	// returnBytes is the memory that a return takes to hold, to sort, and to give CPT's error bar for.
	returnBytes = 46
	// chunk is how many returns, of all policies, are reduced at a time. It does not
	// depend on the workers, and so neither does any sum.
	chunk = 1 << 18
	// maxDrawn is how many of a policy's returns are kept for drawing if no measure needs them.
	maxDrawn = 1_000_000
	// shortPart is the time under which a part of the episodes is followed by a larger one.
	// Each part ends with ever fewer episodes side by side, which wastes round trips.
	shortPart = 2 * time.Second
)

// fitReturns refuses more returns than can be held.
func fitReturns(ctx context.Context, n int, remedy string) error {
	if n > maxReturns {
		return limit.Errorf("there are %d returns to keep, and at most %d are within the limit; %s", n, maxReturns, remedy)
	}
	if err := limit.Fit(ctx, int64(n), returnBytes, "returns to keep"); err != nil {
		return fmt.Errorf("%w, or %s", err, remedy)
	}
	return nil
}

// returns runs the next n episodes. To show progress it runs them in parts, which changes no return.
func (j *job) returns(ctx context.Context, runner *rollout.Runner, index int, p policy.Policy, n int) ([]float64, error) {
	reach := j.track("sampling", n)
	defer reach(n)
	returns := make([]float64, 0, n)
	for size := max(n/100, 1000); len(returns) < n; {
		reach(len(returns))
		begun := time.Now()
		part, err := runner.Returns(ctx, p, min(size, n-len(returns)))
		if err != nil {
			return nil, j.blame(index, err)
		}
		if returns = append(returns, part...); time.Since(begun) < shortPart {
			size *= 3
		}
	}
	return returns, nil
}

// distribution returns that of the next n episodes, which score a learned policy or a plan.
func (j *job) distribution(ctx context.Context, runner *rollout.Runner, index int, p policy.Policy, n int) (riskmeasures.Distribution, error) {
	if err := fitReturns(ctx, n, "lower --eval-episodes"); err != nil {
		return riskmeasures.Distribution{}, err
	}
	returns, err := j.returns(ctx, runner, index, p, n)
	if err != nil {
		return riskmeasures.Distribution{}, err
	}
	return riskmeasures.FromSamples(returns)
}

// monteCarlo measures n episodes of each policy, on common random numbers.
func (j *job) monteCarlo(ctx context.Context, runner *rollout.Runner, policies []policy.Policy, n int) error {
	counted := riskmeasures.Sample{Values: []float64{0}, Weights: []float64{float64(n)}, Weighting: riskmeasures.Counts}
	plain := offpolicy.Diagnose(counted, j.measures...) // of which each measure's own warnings say enough
	plain.LargestWeight, plain.LargestShare, plain.MeanWeight, plain.Warnings, plain.Caveats = 1, 1/float64(n), 1, nil, nil
	for i := range policies {
		j.diagnose(i, plain)
	}
	if j.Interval.Kind == riskmeasures.Normal && n*len(policies) > chunk && n > 1 {
		return j.stream(ctx, runner, policies, n)
	}
	if err := fitReturns(ctx, n*len(policies), "lower --episodes, or use normal intervals"); err != nil {
		return err
	}
	samples := make([]riskmeasures.Sample, len(policies))
	for i, p := range policies {
		runner.SetPosition(0)
		var err error
		if samples[i].Values, err = j.returns(ctx, runner, i, p, n); err != nil {
			return err
		}
		j.keep(i, samples[i])
	}
	return j.addSamples(ctx, samples, 0, len(j.measures))
}

// stream is monteCarlo for many episodes. It holds their returns only if a measure needs them.
func (j *job) stream(ctx context.Context, runner *rollout.Runner, policies []policy.Policy, n int) error {
	sums := riskmeasures.NewAccumulator(j.measures, len(policies), n)
	tooMany := fitReturns(ctx, n*len(policies), "lower --episodes, or measure only the mean")
	drawn := make([][]float64, len(policies))
	err := j.eachChunk(ctx, runner, policies, n, func(chunks [][]float64) error {
		if sums.Keeps() && tooMany != nil {
			return tooMany
		}
		for i, returns := range chunks {
			if j.keeps(i) {
				drawn[i] = append(drawn[i], returns[:min(len(returns), maxDrawn-len(drawn[i]))]...)
			}
		}
		return sums.Add(chunks...)
	})
	if err != nil {
		return err
	}
	got, distributions, err := sums.Evaluate(ctx, j.Interval.Confidence)
	for i := range policies {
		if distributions == nil {
			j.keep(i, riskmeasures.Sample{Values: drawn[i]})
		} else if j.keeps(i) {
			j.result.Policies[i].Returns = distributions[i]
		}
	}
	if distributions == nil && n > maxDrawn && j.KeepReturns {
		j.result.Warnings.Addf(warning.Approximate, "the report's histograms and their marks show the first 1,000,000 episodes; the values rest on all")
	}
	return j.addComparison(got, err, 0, false)
}

// eachChunk runs n episodes of each policy, and gives their returns to reduce in order. With
// several workers it reduces one chunk while the next is run, which leaves next to nothing serial.
func (j *job) eachChunk(ctx context.Context, runner *rollout.Runner, policies []policy.Policy, n int, reduce func([][]float64) error) error {
	reach := j.track("sampling", n)
	defer reach(n)
	reduced := make(chan error, 1)
	reduced <- nil
	size := max(chunk/len(policies), 1)
	for done := 0; done < n; done += size {
		reach(done)
		chunks := make([][]float64, len(policies))
		for i, p := range policies {
			runner.SetPosition(int64(done))
			var err error
			if chunks[i], err = runner.Returns(ctx, p, min(size, n-done)); err != nil {
				return errors.Join(<-reduced, j.blame(i, err))
			}
		}
		if err := <-reduced; err != nil {
			return err
		}
		if j.Workers == 1 {
			reduced <- reduce(chunks)
		} else {
			go func() { reduced <- reduce(chunks) }()
		}
	}
	return <-reduced
}
