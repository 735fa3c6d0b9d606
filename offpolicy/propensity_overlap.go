package offpolicy

import (
	"context"
	"math"
	"slices"

	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/warning"
)

// leastNil is the least share of episodes without overlap that gets a warning. Estimates
// are noisy, so some fall under the floor in most logs.
const leastNil = 0.01

// findNil sets the estimate under which each action counts as never taken. That is the floor,
// or more if the log shows it: a model is slow to reach 0, so where an action was taken under
// a tenth as often as estimated, the estimates are the model's caution and not the logger's habit.
func (m *loggerModel) findNil(d *decisions) {
	const shift = 21 // a float32's leading bits cut each halving into four levels
	type level struct{ expected, taken float64 }
	count := int(math.Float32bits(1)-math.Float32bits(m.floor))>>shift + 2
	first := int(math.Float32bits(m.floor) >> shift)
	levels := make([]level, m.actions*count)
	for row := range d.log.rows.All {
		took := int(d.log.rows.Actions.At(row))
		for a, p := range m.at(row) {
			l := &levels[a*count+min(max(int(math.Float32bits(p)>>shift)-first, 0), count-1)]
			if l.expected += float64(p); a == took {
				l.taken++
			}
		}
	}
	m.nilBelow = slices.Repeat([]float32{m.floor}, m.actions)
	for a := range m.nilBelow {
		var below level
		for i, l := range levels[a*count:][:count] {
			below = level{below.expected + l.expected, below.taken + l.taken}
			if l.expected > 0 && l.taken <= l.expected/10 && below.taken+1 <= below.expected/10 {
				m.nilBelow[a] = math.Float32frombits(uint32(first+i+1) << shift)
			}
		}
	}
}

// supported says which actions the logging policy takes often enough at a row to tell of, by
// their index in the log's spec. The log must have a model of that policy.
func (l *Log) supported(row int, into []bool) {
	clear(into)
	for code, p := range l.logger.at(row) {
		into[l.actionIndex[code]] = p >= l.logger.nilBelow[code]
	}
}

// overlap is the share of a target's episodes that take an action which is not supported.
type overlap struct {
	share  float64
	action string // the one that adds most to it
}

// overlapOf multiplies, over the times, the chance that the target's next action is supported
// if all before it were. Each is a weighted mean, which makes the first exact.
func overlapOf(ctx context.Context, log *Log, actor policy.Actor, ratio ratios) (overlap, error) {
	chooser, ok := actor.(policy.Chooser)
	if !ok || log.logger == nil {
		return overlap{}, nil
	}
	actions := log.spec.Action.Count
	times := make([]struct{ reached, left, ended logSum }, log.spec.Horizon)
	supported, probabilities, byAction := make([]bool, actions), make([]float64, actions), make([]logSum, actions)
	c := log.cursor()
	for e := range log.Episodes() {
		if e%1024 == 0 && ctx.Err() != nil {
			return overlap{}, ctx.Err()
		}
		logWeight := 0.0
		for c.start(e); !math.IsInf(logWeight, -1) && c.next(); {
			now := &times[c.step.Time]
			now.reached.add(logWeight)
			if log.supported(c.row, supported); slices.Contains(supported, false) {
				if err := chooser.Probabilities(&c.step, probabilities); err != nil {
					return overlap{}, err
				}
				for a, p := range probabilities {
					if p > 0 && !supported[a] {
						term := logWeight + math.Log(p)
						now.left.add(term)
						byAction[a].add(term)
					}
				}
			}
			if len(times) == 1 || !supported[c.action.Index] {
				logWeight = math.Inf(-1)
			} else if r, err := ratio(c); err != nil {
				return overlap{}, err
			} else {
				logWeight += r
			}
		}
		times[c.step.Time].ended.add(logWeight)
	}
	var ended logSum
	stays, worst := 1.0, 0
	for _, now := range times {
		if now.reached.add(ended.log()); now.left.scaled > 0 {
			stays *= max(1-math.Exp(now.left.log()-now.reached.log()), 0)
		}
		ended.add(now.ended.log())
	}
	for a := range byAction {
		if byAction[a].log() > byAction[worst].log() {
			worst = a
		}
	}
	return overlap{1 - stays, log.spec.Action.Label(worst)}, nil
}

// report adds the share to d, and says whether that stands for the actions that the log never has.
func (o overlap) report(d *Diagnostics, never float64) bool {
	if d.Unsupported = never; o.share > never {
		d.Unsupported = o.share
	}
	if o.share < leastNil || o.share < never+leastNil {
		return false
	}
	verdict := ""
	if o.share >= 0.5 { // it is then the cause of any doubt about the weights
		d.CannotTell = true
		d.Caveats, verdict = slices.DeleteFunc(slices.Clone(d.Caveats), func(w warning.Warning) bool {
			return slices.Contains([]warning.Kind{warning.UnevenWeights, warning.ThinTail, warning.Propensities}, w.Kind)
		}), d.verdict()
	}
	d.warn(warning.NoOverlap, "%spoor overlap: about %s of the target's episodes take an action, such as %q, where its estimated propensity is about nil; "+
		"the values can only guess what follows it, so keep to the states in which it was tried, or log episodes that take it", verdict, percent(o.share), o.action)
	return true
}
