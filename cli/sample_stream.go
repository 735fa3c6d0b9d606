package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

const (
	// maxEpisodes is the most episodes of an evaluation that keeps no returns.
	maxEpisodes = 2_000_000_000
	// streamChunk is how many returns, of all policies, are reduced at a time. It
	// does not depend on the workers, and so neither does any sum.
	streamChunk = 1 << 18
	// maxDrawn is how many of a policy's returns a report draws if no measure needs them.
	maxDrawn = 1_000_000
)

func errTooManyKept(what string) error {
	return fmt.Errorf("%s needs every return in memory, so --episodes must be at most %d", what, maxSamples)
}

// streamEpisodes adds the measures of n episodes of each policy, on the same random
// numbers, and holds returns only if a measure needs them.
func (s *session) streamEpisodes(ctx context.Context, runner *rollout.Runner, j *evaluateJob, n int, into *estimates) error {
	sums := riskmeasures.NewAccumulator(bareMeasures(j.measures), len(j.policies), n)
	drawn := make([]policySample, len(j.policies))
	for i, p := range j.policies {
		drawn[i].policy = p.name
	}
	tooMany := fitReturns(ctx, j.episodes)
	err := s.eachChunk(ctx, runner, j.policies, n, func(chunks [][]float64) error {
		if sums.Keeps() && j.episodes > maxSamples {
			return inputError{errTooManyKept("with returns this varied, any measure but the mean")}
		}
		if sums.Keeps() && tooMany != nil {
			return fmt.Errorf("%w; lower --episodes, or measure only the mean", tooMany)
		}
		for i, chunk := range chunks {
			if values := &drawn[i].sample.Values; i < maxSketched && into.sketch.wants(drawn[i].policy) {
				*values = append(*values, chunk[:min(len(chunk), maxDrawn-len(*values))]...)
			}
		}
		return sums.Add(chunks...)
	})
	if err != nil {
		return err
	}
	got, distributions, err := sums.Evaluate(ctx, into.intervals.Confidence)
	if err != nil {
		return into.blame(err, drawn, j.measures)
	}
	for i, d := range distributions {
		into.sketch.addDistribution(drawn[i].policy, d)
	}
	if distributions == nil && n > maxDrawn && into.sketch.wants(drawn[0].policy) {
		into.warn("the report's histograms and their marks show the first " + counted(maxDrawn, "episode") + "; the values rest on all")
	}
	into.addComparison(got, drawn, j.measures)
	return nil
}

// eachChunk runs n episodes of each policy, and gives their returns to reduce in
// order. With several workers it reduces one chunk while the next is run, which
// leaves next to nothing serial.
func (s *session) eachChunk(ctx context.Context, runner *rollout.Runner, policies []namedPolicy, n int, reduce func([][]float64) error) error {
	bar := s.showProgress("sampling", n)
	defer bar.close()
	reduced := make(chan error, 1)
	reduced <- nil
	size := max(streamChunk/len(policies), 1)
	for done := 0; done < n; done += size {
		chunks := make([][]float64, len(policies))
		for i, p := range policies {
			runner.SetPosition(int64(done)) // common random numbers
			var err error
			if chunks[i], err = runner.Returns(ctx, p.policy, min(size, n-done)); err != nil {
				return errors.Join(<-reduced, fmt.Errorf("policy %s: %w", p.name, err))
			}
		}
		if err := <-reduced; err != nil {
			return err
		}
		if s.workers == 1 {
			reduced <- reduce(chunks)
		} else {
			go func() { reduced <- reduce(chunks) }()
		}
		bar.set(done + len(chunks[0]))
	}
	return <-reduced
}
