package offpolicy

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
)

const (
	// Up to exactRewards distinct rewards are kept as they are. More fall into rewardBins, which
	// are narrowest in the tails, and a cell has its own mean in each.
	exactRewards, rewardBins = 256, 64

	// A log has a time limit if this share of its episodes is as long as the longest.
	limitedShare = 0.01

	countedStepBytes = 150
)

// countedStep is a logged step. Its next state is modelEnd if it is its episode's last.
type countedStep struct {
	time, state, action, next, mask, bin int32
	reward                               float64
}

// place is where steps are counted together. Its time is modelAny if they are pooled.
type place struct{ time, state int32 }

// counts is a log arranged by where its steps were taken.
type counts struct {
	log      *Log
	steps    []countedStep
	at       map[place][]countedStep
	starts   []env.Start
	timed    bool    // outcomes depend on the time
	limited  bool    // episodes end at a time limit
	worstEnd float64 // the lowest return from any step on
}

func countSteps(ctx context.Context, log *Log) (*counts, error) {
	if err := limit.Fit(ctx, int64(log.Steps()), countedStepBytes, "steps to learn from"); err != nil {
		return nil, err
	}
	k := &counts{log: log, steps: make([]countedStep, 0, log.Steps()), at: map[place][]countedStep{}, worstEnd: math.Inf(1)}
	states := log.spec.Observation.Count
	firsts, worth, visits := make([]float64, states), make([]float64, states), make([]float64, states)
	c, longest := log.cursor(), 0
	for e := range log.Episodes() {
		from := len(k.steps)
		for c.start(e); c.next(); {
			k.steps = append(k.steps, countedStep{time: int32(c.step.Time), state: int32(c.step.Observation.Index), action: int32(c.action.Index), mask: c.allowed, reward: c.reward})
		}
		next, rest := int32(modelEnd), 0.0
		for i := len(k.steps) - 1; i >= from; i-- {
			s := &k.steps[i]
			s.next, next, rest = next, s.state, s.reward+log.spec.Discount*rest
			visits[s.state]++
			worth[s.state] += (rest - worth[s.state]) / visits[s.state]
			k.worstEnd = min(k.worstEnd, rest)
		}
		if !finite(rest) {
			return nil, fmt.Errorf("offpolicy: an episode has the return %v; scale the rewards down", rest)
		}
		if firsts[next]++; len(k.steps)-from == log.spec.Horizon {
			longest++
		}
	}
	for state, n := range firsts {
		if n > 0 {
			k.starts = append(k.starts, env.Start{State: state, Probability: n / float64(log.Episodes())})
		}
	}
	k.limited = float64(longest) >= limitedShare*float64(log.Episodes())
	k.timed = k.dependsOnTime(func(s countedStep) (float64, bool) { return s.reward, true }) ||
		k.dependsOnTime(func(s countedStep) (float64, bool) { return s.reward * s.reward, true }) ||
		k.dependsOnTime(func(s countedStep) (float64, bool) {
			if s.next == modelEnd {
				return 0, !k.cutOff(s)
			}
			return worth[s.next], true
		})
	k.binRewards()
	k.group()
	return k, ctx.Err()
}

// cutOff reports whether a step is at the last time, and so may hide its next state.
func (k *counts) cutOff(s countedStep) bool { return int(s.time) == k.log.spec.Horizon-1 }

// dependsOnTime is an analysis of variance of an outcome by time, within each state and action.
// If time does not matter, each one's sum of squares between times, over its variance, has
// the mean of a chi-square.
func (k *counts) dependsOnTime(outcome func(countedStep) (y float64, known bool)) bool {
	type spread struct{ n, mean, squares float64 }
	type tally struct {
		spread
		byTime []spread
	}
	add := func(s *spread, y float64) {
		s.n++
		step := y - s.mean
		s.mean += step / s.n
		s.squares += step * (y - s.mean)
	}
	var tallies []*tally
	numbers, times := map[modelCell]*tally{}, map[modelCell]int{}
	for _, s := range k.steps {
		y, known := outcome(s)
		if !known {
			continue
		}
		t := numbers[modelCell{modelAny, s.state, s.action}]
		if t == nil {
			t = new(tally)
			numbers[modelCell{modelAny, s.state, s.action}], tallies = t, append(tallies, t)
		}
		i, ok := times[modelCell{s.time, s.state, s.action}]
		if !ok {
			i, t.byTime = len(t.byTime), append(t.byTime, spread{})
			times[modelCell{s.time, s.state, s.action}] = i
		}
		add(&t.spread, y)
		add(&t.byTime[i], y)
	}
	statistic, freedom := 0.0, 0.0
	for _, t := range tallies {
		if t.n < scarceModelCell || t.squares <= 1e-18*t.n*t.mean*t.mean {
			continue
		}
		for _, at := range t.byTime {
			statistic += at.n * (at.mean - t.mean) * (at.mean - t.mean) / t.squares * (t.n - 1)
		}
		freedom += float64(len(t.byTime) - 1)
	}
	// To count each time apart costs much, so the effect must be both sure and large.
	return statistic > 1.5*freedom+6*math.Sqrt(2*freedom)+1e-6
}

func (k *counts) binRewards() {
	sorted := make([]float64, len(k.steps))
	for i, s := range k.steps {
		sorted[i] = s.reward
	}
	slices.Sort(sorted)
	edges := slices.Compact(slices.Clone(sorted))
	if len(edges) > exactRewards {
		edges = nil
		for i := range rewardBins {
			edge := sorted[int(float64(len(sorted)-1)*(1-math.Cos(math.Pi*float64(i)/rewardBins))/2)]
			edges = append(edges, math.Nextafter(edge, math.Inf(-1)), edge) // a common reward has a bin to itself
		}
		slices.Sort(edges)
	}
	for i, s := range k.steps {
		k.steps[i].bin = int32(sort.SearchFloat64s(edges, s.reward))
	}
}

// group lists each place's steps, in the order of their outcomes. Where times are pooled, steps
// that were cut off count only in a state that has no others.
func (k *counts) group() {
	early := make([]bool, k.log.spec.Observation.Count)
	for _, s := range k.steps {
		early[s.state] = early[s.state] || !k.cutOff(s)
	}
	for _, s := range k.steps {
		if at := k.placeOf(int(s.time), int(s.state)); k.timed || !k.cutOff(s) || !early[s.state] {
			k.at[at] = append(k.at[at], s)
		}
	}
	for _, steps := range k.at {
		slices.SortFunc(steps, func(a, b countedStep) int { return cmp.Or(cmp.Compare(a.next, b.next), cmp.Compare(a.bin, b.bin)) })
	}
}

func (k *counts) placeOf(time, state int) place {
	if !k.timed {
		time = modelAny
	}
	return place{int32(time), int32(state)}
}

// shares returns how often the steps take each action.
func (k *counts) shares(steps []countedStep) []float64 {
	shares := make([]float64, k.log.spec.Action.Count)
	for _, s := range steps {
		shares[s.action] += 1 / float64(len(steps))
	}
	return shares
}

// allows reports whether the action could have been taken at a step.
func (k *counts) allows(s countedStep, action int) bool {
	return s.mask == 0 || slices.ContainsFunc(k.log.rows.Allowed[s.mask], func(code int32) bool { return int(k.log.actionIndex[code]) == action })
}
