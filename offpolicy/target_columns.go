package offpolicy

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/offpolicy/internal/logfile"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// ActionColumn returns the target that takes, at each row, the action in one of
// [ReadConfig.ActionColumns]. It serves only this log, and on a box only [Direct].
func (l *Log) ActionColumn(name string) (policy.Policy, error) {
	return l.columnTarget(l.rows.TargetActions[name], name, "ActionColumns")
}

// ProbabilityColumns returns the target whose probability of each action is in a column,
// named by one of [ReadConfig.ProbabilityColumns] and its label. It serves only this log.
func (l *Log) ProbabilityColumns(prefix string) (policy.Policy, error) {
	return l.columnTarget(l.rows.TargetProbabilities[prefix], prefix, "ProbabilityColumns")
}

// columnTarget is a policy whose observation is its own answer: [Log.Align] shows it those
// columns as the vector. So estimators ask it as they do any other.
type columnTarget struct {
	*logfile.Answers
	spec    policy.Spec
	indexes []int // of each label
}

func (l *Log) columnTarget(answers *logfile.Answers, name, field string) (policy.Policy, error) {
	if answers == nil {
		return nil, fmt.Errorf("offpolicy: the target %q was not read; list it in ReadConfig.%s", name, field)
	}
	n := len(answers.Columns)
	p := &columnTarget{Answers: answers}
	p.spec.Observation = env.Box(slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n))
	actions := &p.spec.Action
	for j := range l.rows.ActionVector { // the logged range, so that to pass it is a gap in support
		low, high := math.Inf(1), math.Inf(-1)
		for row := range l.rows.All {
			x := l.rows.ActionVector[j].At(row)
			low, high = min(low, x), max(high, x)
		}
		actions.Low, actions.High = append(actions.Low, low), append(actions.High, high)
	}
	if answers.Labels == nil {
		return p, nil
	}
	known := l.spec.Action.Indexes()
	actions.Labels = slices.Clone(l.spec.Action.Labels)
	for _, label := range answers.Labels {
		if _, ok := known[label]; !ok {
			known[label], actions.Labels = len(actions.Labels), append(actions.Labels, label)
		}
		p.indexes = append(p.indexes, known[label])
	}
	actions.Count = len(actions.Labels)
	return p, nil
}

// alignColumns shows the target its columns, if they are this log's.
func (l *Log) alignColumns(target *columnTarget) error {
	for _, all := range []map[string]*logfile.Answers{l.rows.TargetActions, l.rows.TargetProbabilities} {
		for _, answers := range all {
			if answers == target.Answers {
				l.show(target.Columns, target.spec.Observation)
				return nil
			}
		}
	}
	return errors.New("the target is made of another log's columns")
}

func (p *columnTarget) Spec() policy.Spec   { return p.spec }
func (p *columnTarget) Actor() policy.Actor { return p }

func (p *columnTarget) Act(step *env.TimeStep, _ *rng.Stream) (env.Action, error) {
	if p.Labels != nil {
		return env.Action{}, errors.New("a log's columns are a policy only on that log")
	}
	return env.Action{Vector: step.Observation.Vector}, nil
}

func (p *columnTarget) LogProbability(step *env.TimeStep, a env.Action) (float64, error) {
	if p.Labels == nil {
		return 0, errors.New("a single action in a box has no density to weigh by; use --estimator dm, or give the target's density at each logged action, as in column:NAME")
	}
	probability := 0.0
	for j, x := range step.Observation.Vector {
		if p.Certain {
			j, x = int(x), 1
		}
		if p.indexes[j] == a.Index {
			probability += x
		}
	}
	return math.Log(probability), nil
}

func (p *columnTarget) Probabilities(step *env.TimeStep, into []float64) error {
	clear(into)
	for j, x := range step.Observation.Vector {
		if p.Certain {
			j, x = int(x), 1
		}
		into[p.indexes[j]] += x
	}
	return nil
}

// mostAnswers bounds the probabilities that a regression takes as features.
const mostAnswers = 64

// appendAnswer appends the target's answer, as features. The columns may follow from
// something that the state leaves out, and a model that was blind to it would be biased.
func (p *columnTarget) appendAnswer(row []float64, step *env.TimeStep) []float64 {
	n := p.spec.Action.Count
	if n == 0 {
		return append(row, step.Observation.Vector...)
	} else if n <= mostAnswers {
		row = append(row, make([]float64, n)...)
		_ = p.Probabilities(step, row[len(row)-n:]) // which cannot fail
	}
	return row
}
