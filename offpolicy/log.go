package offpolicy

import (
	"errors"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/warning"
)

// Log holds episodes, with the probability that the logging policy gave to each
// action. It never changes, and is safe for concurrent use.
type Log struct {
	*rows
	spec                    env.Spec
	stateIndex, actionIndex []int32 // the index in spec of each code in rows
}

// rows holds the steps as they were read, and the order that makes episodes of
// them. Logs in different terms share it.
type rows struct {
	states, actions           column[int32] // codes, in order of first appearance
	masks                     column[int32] // places in allowed
	rewards, logPropensities  column[float64]
	stateVector, actionVector []column[float64]
	targets                   map[string]*column[float64] // log-probabilities, by column name
	allowed                   [][]int32                   // sets of action codes; the first, nil, allows all

	// A run is adjacent rows that are consecutive steps of one episode.
	runOffsets column[int32] // each run's first row less its number, which is 0 if all runs are single rows
	runs       []int32       // by episode, then step; nil if each episode is the run of its number
	firstRuns  []int32       // where each episode begins in runs, and the last ends

	hasStates, hasActions bool // as indexes
	truncated             []bool
	caveats               warning.List
}

// NewLog returns a log of a copy of the batch, whose step i took its action with
// probability, or density, exp(logPropensities[i]). An empty observation space
// stands for a single state.
func NewLog(spec env.Spec, batch *env.Trajectories, logPropensities []float64) (*Log, error) {
	hasStates := spec.Observation.Count > 0
	if spec.Observation.Count == 0 && spec.Observation.Dim() == 0 {
		spec.Observation.Count = 1
	}
	switch err := spec.Validate(); {
	case err != nil:
		return nil, fmt.Errorf("offpolicy: %w", err)
	case len(batch.Episodes) == 0:
		return nil, errors.New("offpolicy: the batch has no episodes")
	case len(logPropensities) != len(batch.Steps):
		return nil, fmt.Errorf("offpolicy: there are %d propensities for %d steps", len(logPropensities), len(batch.Steps))
	}
	l := &Log{
		rows: &rows{allowed: [][]int32{nil}, hasStates: hasStates, hasActions: spec.Action.Count > 0},
		spec: spec, stateIndex: sequence(max(spec.Observation.Count, 1)), actionIndex: sequence(max(spec.Action.Count, 1)),
	}
	l.spec.Horizon = 0
	l.actionVector = make([]column[float64], spec.Action.Dim())
	masks := map[string]int32{}
	var step env.TimeStep
	for e, episode := range batch.Episodes {
		if episode.End <= episode.Start {
			return nil, fmt.Errorf("offpolicy: episode %d has no steps", e)
		}
		l.startRun(l.Steps())
		l.truncated = append(l.truncated, episode.Truncated)
		l.spec.Horizon = max(l.spec.Horizon, episode.End-episode.Start)
		for i := episode.Start; i < episode.End; i++ {
			action := batch.At(i, &step)
			if step.Reward = batch.Steps[i].Reward; l.Steps() == 0 {
				l.stateVector = make([]column[float64], len(step.Observation.Vector))
			}
			if err := l.add(&step, action, logPropensities[i], masks); err != nil {
				return nil, fmt.Errorf("offpolicy: episode %d, step %d: %w", e, i-episode.Start, err)
			}
		}
	}
	l.startRun(l.Steps())
	return l, nil
}

// add checks and appends one step. Masks holds the place of each mask so far.
func (l *Log) add(step *env.TimeStep, a env.Action, logPropensity float64, masks map[string]int32) error {
	if !l.hasStates {
		step.Observation.Index = 0
	}
	if !l.hasActions {
		a.Index, step.Allowed = 0, nil
	}
	switch dim := len(step.Observation.Vector); {
	case uint(step.Observation.Index) >= uint(len(l.stateIndex)), dim > 0 && dim != l.spec.Observation.Dim():
		return fmt.Errorf("the observation is outside %s", l.spec.Observation)
	case uint(a.Index) >= uint(len(l.actionIndex)), len(a.Vector) != l.spec.Action.Dim():
		return fmt.Errorf("the action is outside %s", l.spec.Action)
	case step.Allowed != nil && (len(step.Allowed) != l.spec.Action.Count || !step.Allowed[a.Index]):
		return fmt.Errorf("action %d is not allowed by the mask %v", a.Index, step.Allowed)
	case !finite(step.Reward):
		return fmt.Errorf("the reward is %v; it must be finite", step.Reward)
	case !finite(logPropensity), l.hasActions && logPropensity > rounding:
		return fmt.Errorf("the propensity is %v; it must be the logging policy's probability of the action, in (0, 1], or its density", math.Exp(logPropensity))
	}
	l.states.add(int32(step.Observation.Index))
	l.actions.add(int32(a.Index))
	l.masks.add(l.maskOf(step.Allowed, masks))
	l.rewards.add(step.Reward)
	l.logPropensities.add(logPropensity)
	for j, x := range step.Observation.Vector {
		l.stateVector[j].add(x)
	}
	for j, x := range a.Vector {
		l.actionVector[j].add(x)
	}
	return nil
}

func (l *Log) maskOf(allowed []bool, masks map[string]int32) int32 {
	if allowed == nil {
		return 0
	}
	key := make([]byte, len(allowed))
	var codes []int32
	for a, ok := range allowed {
		if ok {
			key[a], codes = 1, append(codes, int32(a))
		}
	}
	if masks[string(key)] == 0 {
		masks[string(key)] = int32(len(l.allowed))
		l.allowed = append(l.allowed, codes)
	}
	return masks[string(key)]
}

// Spec describes the log's problem. Its Horizon is the longest episode. A file
// gives the labels that occur in it, and one state or action if it has none.
func (l *Log) Spec() env.Spec { return l.spec }

// Episodes returns the number of episodes.
func (l *Log) Episodes() int {
	if l.runs == nil {
		return l.runOffsets.len() - 1
	}
	return len(l.firstRuns) - 1
}

// Steps returns the number of steps in all episodes.
func (l *Log) Steps() int { return l.rewards.len() }

// Each calls visit with one episode at a time, in the order of their ids, and
// stops at its first error. Both arguments are reused by the next call.
func (l *Log) Each(visit func(episode *env.Trajectories, logPropensities []float64) error) error {
	var episode env.Trajectories
	var logs []float64
	c := l.cursor()
	for e := range l.Episodes() {
		episode.Clear()
		logs = logs[:0]
		for c.start(e); c.next(); {
			episode.Add(&c.step, c.action, len(l.stateVector) > 0).Reward = c.reward
			logs = append(logs, l.logPropensities.at(c.row))
		}
		episode.End(&env.TimeStep{Return: c.total, Truncated: l.truncated != nil && l.truncated[e]})
		if err := visit(&episode, logs); err != nil {
			return err
		}
	}
	return nil
}

// rounding is how far a computed probability may pass 1.
const rounding = 1e-9

func finite(x float64) bool { return !math.IsNaN(x - x) }

// sequence returns 0, 1, ..., n-1.
func sequence(n int) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}
