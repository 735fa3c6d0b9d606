package score

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/rl"
	"github.com/riskgym/riskgym/env"
)

// summary is the mean of a group's values, and the sum of their squared distances from it.
type summary struct{ mean, scatter float64 }

// baselineMemory is the most earlier visits that count in a state's mean. Without
// them, a state that a batch sees once has nothing to be compared with.
const baselineMemory = 20

// baseline holds the mean target of each row of the table, so that an advantage is the surprise.
type baseline struct {
	means, counts []float64

	// Memory that is reused.
	utilities, origins []float64
	summaries          []summary
}

// advantages learns from the batch, and returns the advantages of each group. A step's
// target is the utility of its episode's return or, if utility is nil, its reward-to-go.
// The result is valid until the next call.
func (s *baseline) advantages(b *Batch, utility func(float64) float64) ([]summary, error) {
	if len(s.means) == 0 {
		s.means, s.counts = make([]float64, b.states), make([]float64, b.states)
	}
	if len(s.means) != b.states {
		return nil, fmt.Errorf("%w: the saved baseline has %d entries, and this run needs %d", agents.ErrCheckpoint, len(s.means), b.states)
	}
	targets := s.targets(b, utility)
	excess, visits := make([]float64, b.states), make([]float64, b.states)
	for i, g := range b.Groups {
		excess[g.State] += g.Count * (targets[i].mean - s.means[g.State])
		visits[g.State] += g.Count
	}
	for state, n := range visits {
		s.means[state], s.counts[state] = rl.RunningMean(s.means[state], s.counts[state], excess[state], n, baselineMemory)
	}
	for i, g := range b.Groups {
		targets[i].mean -= s.means[g.State]
	}
	return targets, nil
}

// targets sums up the targets of each group. This is the hot loop of a table's training.
func (s *baseline) targets(b *Batch, utility func(float64) float64) []summary {
	past := 0.0 // how much of the return before a step comes off its target
	if utility == nil {
		utility, past = func(x float64) float64 { return x }, 1
	}
	s.utilities = appendUtilities(s.utilities[:0], utility, b.episodes.Episodes)
	s.origins, s.summaries = resize(s.origins, len(b.Groups)), resize(s.summaries, len(b.Groups))
	steps, utilities, origins, sums := b.episodes.Steps[:len(b.groupOf)], s.utilities, s.origins, s.summaries
	episode, met := -1, int32(0)
	for i, group := range b.groupOf {
		// Adds 1 at time 0. A loop for each episode would mispredict every end.
		episode += int(uint32(steps[i].Time-1) >> 31)
		target := utilities[episode] - past*steps[i].Return
		if group == met { // Measured from a group's first target, its squares lose no digits.
			origins[group], sums[group], met = target, summary{}, met+1
		}
		d, sum := target-origins[group], &sums[group]
		sum.mean += d
		sum.scatter += d * d
	}
	for i, sum := range sums {
		mean := sum.mean / b.Groups[i].Count
		sums[i] = summary{origins[i] + mean, max(sum.scatter-mean*sum.mean, 0)}
	}
	return sums
}

// appendUtilities appends the utility of each episode that has a step. Returns often
// take few values, and a utility costs a search, so recent ones are kept by a hash.
func appendUtilities(into []float64, utility func(float64) float64, episodes []env.Episode) []float64 {
	const bits = 9
	var recent [1 << bits]struct {
		known     bool
		of, value float64
	}
	for k := range episodes {
		if e := &episodes[k]; e.End > e.Start {
			key := math.Float64bits(e.Return)
			slot := &recent[(key^key>>32)*0x9e3779b97f4a7c15>>(64-bits)]
			if !slot.known || slot.of != e.Return {
				slot.known, slot.of, slot.value = true, e.Return, utility(e.Return)
			}
			into = append(into, slot.value)
		}
	}
	return into
}
