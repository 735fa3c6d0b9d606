package policy

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
	"github.com/riskgym/riskgym/rng"
)

// categorical is the head that reads the logits of this many actions.
type categorical int

func (c categorical) outputs() int     { return int(c) }
func (c categorical) start() []float64 { return nil }

func (c categorical) check(step *env.TimeStep, a env.Action) error {
	if a.Index < 0 || a.Index >= int(c) || !step.Allows(a.Index) {
		return fmt.Errorf("policy: the batch has action %d at a step that does not allow it", a.Index)
	}
	return nil
}

// choice is the distribution of the action at one step.
type choice struct {
	logits, probabilities []float64
	top, total            float64
	noiseless             bool
}

func (c categorical) newChoice(noiseless bool) choice {
	return choice{logits: scratch(int(c)), probabilities: scratch(int(c)), noiseless: noiseless}
}

func (c *choice) set(outputs []float32, allowed []bool) (err error) {
	for a, logit := range outputs {
		c.logits[a] = float64(logit)
	}
	if c.noiseless {
		return greedy(c.logits, allowed, c.probabilities)
	}
	c.top, c.total, err = softmaxParts(c.logits, allowed, c.probabilities)
	return err
}

// log returns the log-probability of an allowed action.
func (c *choice) log(action int) float64 {
	if c.noiseless {
		return math.Log(c.probabilities[action])
	}
	return c.logits[action] - c.top - math.Log(c.total)
}

func (c categorical) scorer(steps *env.Trajectories) nn.Head {
	var step env.TimeStep
	choice, width := c.newChoice(false), int(c)
	return func(s *nn.Scores) {
		for k, i := range s.Rows {
			record, scores := &steps.Steps[i], s.ByOutput[k*width:][:width]
			if step.Allowed = nil; record.Masked() {
				steps.At(int(i), &step)
			}
			if choice.set(s.Outputs[k*width:][:width], step.Allowed) != nil { // the logits overflowed
				choice.probabilities[record.Action] = math.NaN()
			}
			for a, probability := range choice.probabilities {
				scores[a] = float32(-probability)
			}
			scores[record.Action] = float32(1 - choice.probabilities[record.Action])
			s.Logs[k] = float32(choice.log(int(record.Action)))
		}
	}
}

func (c categorical) actor(p *network) Actor {
	return &categoricalActor{forward{net: p}, c.newChoice(p.noiseless)}
}

type categoricalActor struct {
	forward
	choice
}

// at sets the choice to that at a step.
func (a *categoricalActor) at(step *env.TimeStep) error {
	logits, err := a.one(step)
	if err != nil {
		return err
	}
	return a.set(logits, step.Allowed)
}

func (a *categoricalActor) Probabilities(step *env.TimeStep, into []float64) error {
	err := a.at(step)
	copy(into, a.probabilities)
	return err
}

func (a *categoricalActor) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	err := a.at(step)
	return env.Action{Index: r.Choose(a.probabilities)}, err
}

func (a *categoricalActor) ActAll(lanes []int, c *env.Columns) error {
	return a.each(lanes, c.Steps, func(i int, logits []float32) error {
		if err := a.set(logits, c.Steps[i].Allowed); err != nil {
			return err
		}
		c.Actions[i] = env.Action{Index: c.PolicyStreams[i].Choose(a.probabilities)}
		if c.LogProbabilities != nil {
			c.LogProbabilities[i] = a.log(c.Actions[i].Index)
		}
		return nil
	})
}

func (a *categoricalActor) LogProbability(step *env.TimeStep, action env.Action) (float64, error) {
	logits, err := a.one(step)
	if err != nil || !step.Allows(action.Index) {
		return math.Inf(-1), err
	}
	err = a.set(logits, step.Allowed)
	return a.log(action.Index), err
}
