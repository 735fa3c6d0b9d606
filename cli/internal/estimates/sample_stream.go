package estimates

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

const (
	// MaxEpisodes is the most episodes of an evaluation that keeps no returns.
	MaxEpisodes = 2_000_000_000
	// StreamChunk is how many returns, of all policies, are reduced at a time. It
	// does not depend on the workers, and so neither does any sum.
	StreamChunk = 1 << 18
	// maxDrawn is how many of a policy's returns a report draws if no measure needs them.
	maxDrawn = 1_000_000
)

func errTooManyKept(what string) error {
	return fmt.Errorf("%s needs every return in memory, so --episodes must be at most %d", what, MaxSamples)
}

// StreamEpisodes adds the measures of n episodes of each policy, on the same random
// numbers, and holds returns only if a measure needs them.
func StreamEpisodes(ctx context.Context, s *session.Session, runner *rollout.Runner, j *Sampling, n int, into *Table) error {
	sums := riskmeasures.NewAccumulator(BareMeasures(j.Measures), len(j.Policies), n)
	drawn := make([]PolicySample, len(j.Policies))
	for i, p := range j.Policies {
		drawn[i].Policy = p.Name
	}
	tooMany := fitReturns(ctx, j.Episodes)
	err := eachChunk(ctx, s, runner, j.Policies, n, func(chunks [][]float64) error {
		if sums.Keeps() && j.Episodes > MaxSamples {
			return session.BadInput(errTooManyKept("with returns this varied, any measure but the mean"))
		}
		if sums.Keeps() && tooMany != nil {
			return fmt.Errorf("%w; lower --episodes, or measure only the mean", tooMany)
		}
		for i, chunk := range chunks {
			if values := &drawn[i].Sample.Values; i < MaxSketched && into.Sketch.wants(drawn[i].Policy) {
				*values = append(*values, chunk[:min(len(chunk), maxDrawn-len(*values))]...)
			}
		}
		return sums.Add(chunks...)
	})
	if err != nil {
		return err
	}
	got, distributions, err := sums.Evaluate(ctx, into.Intervals.Confidence)
	if err != nil {
		return into.blame(err, drawn, j.Measures)
	}
	for i, d := range distributions {
		into.Sketch.addDistribution(drawn[i].Policy, d)
	}
	if distributions == nil && n > maxDrawn && into.Sketch.wants(drawn[0].Policy) {
		into.Warn("the report's histograms and their marks show the first " + spelling.Counted(maxDrawn, "episode") + "; the values rest on all")
	}
	into.addComparison(got, drawn, j.Measures)
	return nil
}

// eachChunk runs n episodes of each policy, and gives their returns to reduce in
// order. With several workers it reduces one chunk while the next is run, which
// leaves next to nothing serial.
func eachChunk(ctx context.Context, s *session.Session, runner *rollout.Runner, policies []session.NamedPolicy, n int, reduce func([][]float64) error) error {
	bar := s.ShowProgress("sampling", n)
	defer bar.Close()
	reduced := make(chan error, 1)
	reduced <- nil
	size := max(StreamChunk/len(policies), 1)
	for done := 0; done < n; done += size {
		chunks := make([][]float64, len(policies))
		for i, p := range policies {
			runner.SetPosition(int64(done)) // common random numbers
			var err error
			if chunks[i], err = runner.Returns(ctx, p.Policy, min(size, n-done)); err != nil {
				return errors.Join(<-reduced, fmt.Errorf("policy %s: %w", p.Name, err))
			}
		}
		if err := <-reduced; err != nil {
			return err
		}
		if s.Workers == 1 {
			reduced <- reduce(chunks)
		} else {
			go func() { reduced <- reduce(chunks) }()
		}
		bar.Set(done + len(chunks[0]))
	}
	return <-reduced
}
