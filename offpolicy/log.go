package offpolicy

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/offpolicy/internal/logfile"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/warning"
)

// Log holds episodes, with the probability that the logging policy gave to each
// action. It never changes, and is safe for concurrent use.
type Log struct {
	rows                    *logfile.Rows // which logs in different terms share
	spec                    env.Spec
	stateIndex, actionIndex []int32 // the index in spec of each code in rows

	logger    *loggerModel // usually nil
	estimated bool         // the propensities are its own

	shown   []logfile.Column[float64] // the vector in spec, if it is not that of rows
	strange warning.List              // about the cells of which it was made

	asked policy.Prefetcher // by whoever walks through this view; usually nil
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
		rows: &logfile.Rows{Allowed: [][]int32{nil}, HasStates: hasStates, HasActions: spec.Action.Count > 0},
		spec: spec, stateIndex: logfile.Sequence(max(spec.Observation.Count, 1)), actionIndex: logfile.Sequence(max(spec.Action.Count, 1)),
	}
	l.spec.Horizon = 0
	l.rows.ActionVector = make([]logfile.Column[float64], spec.Action.Dim())
	masks := map[string]int32{}
	var step env.TimeStep
	for e, episode := range batch.Episodes {
		if episode.End <= episode.Start {
			return nil, fmt.Errorf("offpolicy: episode %d has no steps", e)
		}
		l.rows.StartRun(l.Steps())
		l.rows.Truncated = append(l.rows.Truncated, episode.Truncated)
		l.spec.Horizon = max(l.spec.Horizon, episode.End-episode.Start)
		for i := episode.Start; i < episode.End; i++ {
			action := batch.At(i, &step)
			if step.Reward = batch.Steps[i].Reward; l.Steps() == 0 {
				l.rows.StateVector = make([]logfile.Column[float64], len(step.Observation.Vector))
			}
			if err := l.add(&step, action, logPropensities[i], masks); err != nil {
				return nil, fmt.Errorf("offpolicy: episode %d, step %d: %w", e, i-episode.Start, err)
			}
		}
	}
	l.rows.StartRun(l.Steps())
	return l, nil
}

// add checks and appends one step. Masks holds the place of each mask so far.
func (l *Log) add(step *env.TimeStep, a env.Action, logPropensity float64, masks map[string]int32) error {
	if !l.rows.HasStates {
		step.Observation.Index = 0
	}
	if !l.rows.HasActions {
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
	case !finite(logPropensity), l.rows.HasActions && logPropensity > logfile.Rounding:
		return fmt.Errorf("the propensity is %v; it must be the logging policy's probability of the action, in (0, 1], or its density", math.Exp(logPropensity))
	}
	l.rows.States.Add(int32(step.Observation.Index))
	l.rows.Actions.Add(int32(a.Index))
	l.rows.Masks.Add(l.maskOf(step.Allowed, masks))
	l.rows.Rewards.Add(step.Reward)
	l.rows.LogPropensities.Add(logPropensity)
	for j, x := range step.Observation.Vector {
		l.rows.StateVector[j].Add(x)
	}
	for j, x := range a.Vector {
		l.rows.ActionVector[j].Add(x)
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
		masks[string(key)] = int32(len(l.rows.Allowed))
		l.rows.Allowed = append(l.rows.Allowed, codes)
	}
	return masks[string(key)]
}

// Spec describes the log's problem. Its Horizon is the longest episode. A file
// gives the labels that occur in it, and one state or action if it has none.
func (l *Log) Spec() env.Spec { return l.spec }

// Episodes returns the number of episodes.
func (l *Log) Episodes() int { return l.rows.Episodes() }

// Steps returns the number of steps in all episodes.
func (l *Log) Steps() int { return l.rows.Rewards.Len() - l.rows.LeftOut }

// HasPropensities reports whether the log has the logging policy's probability of each action.
func (l *Log) HasPropensities() bool { return !l.rows.NoPropensities }

// needPropensities returns an error, with what to do, if the log has none.
func (l *Log) needPropensities() error {
	if l.HasPropensities() {
		return nil
	}
	return cmp.Or(l.rows.WhyNoPropensities, errors.New("offpolicy: the log has no propensities"))
}

// Caveats returns the reasons to doubt that the file was read as it was meant.
func (l *Log) Caveats() warning.List { return slices.Concat(l.rows.Caveats, l.strange) }

// Each calls visit with one episode at a time, in the order of their ids, or of time in
// a series, and stops at its first error. Both arguments are reused by the next call, and the
// second is nil if the log has no propensities.
func (l *Log) Each(visit func(episode *env.Trajectories, logPropensities []float64) error) error {
	var episode env.Trajectories
	var logs []float64
	c := l.cursor()
	for e := range l.Episodes() {
		episode.Clear()
		logs = logs[:0]
		for c.start(e); c.next(); {
			episode.Add(&c.step, c.action, len(l.vector()) > 0).Reward = c.reward
			if l.HasPropensities() {
				logs = append(logs, l.rows.LogPropensities.At(c.row))
			}
		}
		episode.End(&env.TimeStep{Return: c.total, Truncated: l.rows.Truncated != nil && l.rows.Truncated[e]})
		if err := visit(&episode, logs); err != nil {
			return err
		}
	}
	return nil
}

func finite(x float64) bool { return !math.IsNaN(x - x) }
