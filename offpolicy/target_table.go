package offpolicy

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// tableTarget is a [columnTarget] whose answers follow from the state, the mask and perhaps
// the time. A tabular model can then ask it about steps that are not in the log.
type tableTarget struct {
	columns *columnTarget
	spec    policy.Spec
	answers map[string][]float64
}

// tabulated returns the target as a tableTarget if it is one, and otherwise as it is.
func (l *Log) tabulated(ctx context.Context, target policy.Policy) (policy.Policy, error) {
	columns, ok := target.(*columnTarget)
	if !ok || l.needsRegression() {
		return target, nil
	}
	l, err := l.Align(target)
	if err != nil {
		return nil, err
	}
	for _, timed := range []bool{false, true} {
		p := &tableTarget{columns, policy.Spec{Action: columns.spec.Action, SeesTime: timed}, map[string][]float64{}}
		if p.spec.Observation = (env.Space{Count: l.spec.Observation.Count, Labels: l.spec.Observation.Labels}); p.fill(ctx, l) {
			return p, ctx.Err()
		}
	}
	return target, nil
}

// fill reports whether rows of one key all have one answer.
func (p *tableTarget) fill(ctx context.Context, log *Log) bool {
	var key []byte
	c := log.cursor()
	for e := 0; e < log.Episodes() && ctx.Err() == nil; e++ {
		for c.start(e); c.next(); {
			key = p.key(key[:0], &c.step)
			if known, ok := p.answers[string(key)]; !ok {
				p.answers[string(key)] = slices.Clone(c.step.Observation.Vector)
			} else if !slices.EqualFunc(known, c.step.Observation.Vector, nearlySame) {
				return false
			}
		}
	}
	return true
}

func (p *tableTarget) key(key []byte, step *env.TimeStep) []byte {
	if key = binary.AppendUvarint(key, uint64(step.Observation.Index)); p.spec.SeesTime {
		key = binary.AppendUvarint(key, uint64(step.Time))
	}
	for action, allowed := range step.Allowed {
		if !allowed {
			key = binary.AppendUvarint(key, uint64(action))
		}
	}
	return key
}

func (p *tableTarget) Spec() policy.Spec   { return p.spec }
func (p *tableTarget) Actor() policy.Actor { return p }

func (p *tableTarget) Act(*env.TimeStep, *rng.Stream) (env.Action, error) {
	return env.Action{}, errors.ErrUnsupported
}

func (p *tableTarget) shown(step *env.TimeStep) (env.TimeStep, error) {
	var buffer [32]byte
	answer, ok := p.answers[string(p.key(buffer[:0], step))]
	if !ok {
		return env.TimeStep{}, policy.ErrNoAction
	}
	return env.TimeStep{Observation: env.Observation{Vector: answer}}, nil
}

func (p *tableTarget) LogProbability(step *env.TimeStep, a env.Action) (float64, error) {
	shown, err := p.shown(step)
	if err != nil {
		return math.Inf(-1), err
	}
	return p.columns.LogProbability(&shown, a)
}

func (p *tableTarget) Probabilities(step *env.TimeStep, into []float64) error {
	shown, err := p.shown(step)
	if err != nil {
		return err
	}
	return p.columns.Probabilities(&shown, into)
}
