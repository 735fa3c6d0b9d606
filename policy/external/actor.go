package external

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

var errNoDensity = errors.New("the policy gives a single action in a box, which has no density, and this needs one; " +
	"use a policy with a mean and a deviation, such as sb3 with deterministic=false, or evaluate it in an environment with --method mc")

type actor struct {
	*Policy
	rows []row
	key  []byte
}

type chooser struct{ *actor }

func (a *actor) BatchSize() int { return a.mostRows() }

// seedOf leaves the stream as it is, so a distribution's draws are those of a policy in Go.
func seedOf(r *rng.Stream) uint64 {
	child := r.Derive(0)
	return child.Uint64() >> 11
}

func (a *actor) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	a.key = a.appendKey(a.key[:0], step)
	if known := a.known.get(a.key); known != nil {
		return a.draw(known, r), nil
	}
	answers, err := a.ask([]row{{step, seedOf(r)}})
	if err != nil {
		return env.Action{}, err
	}
	return a.draw(&answers[0], r), nil
}

func (a *actor) ActAll(all []int, c *env.Columns) error {
	for lanes := range slices.Chunk(all, a.mostRows()) {
		a.rows = a.rows[:0]
		for _, i := range lanes {
			a.rows = append(a.rows, row{&c.Steps[i], seedOf(&c.PolicyStreams[i])})
		}
		answers, err := a.ask(a.rows)
		if fault, ok := errors.AsType[rowError](err); ok {
			return rowError{fault.error, lanes[fault.row]}
		} else if err != nil {
			return err
		}
		for k, i := range lanes {
			c.Actions[i] = a.draw(&answers[k], &c.PolicyStreams[i])
		}
		if c.LogProbabilities == nil {
			continue
		}
		if _, err := a.remember(a.rows, answers); err != nil {
			return err
		}
		for k, i := range lanes {
			if c.LogProbabilities[i], err = a.logProbability(&answers[k], c.Actions[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *actor) draw(from *answer, r *rng.Stream) env.Action {
	switch {
	case from.probabilities != nil:
		return env.Action{Index: r.Choose(from.probabilities)}
	case from.mean == nil:
		r.Uint64() // as Choose does, and so that the next step has another seed
		return env.Action{Index: from.action.Index, Vector: slices.Clone(from.action.Vector)}
	}
	vector, box := make([]float64, len(from.mean)), a.spec.Action
	for j, mean := range from.mean {
		if vector[j] = mean + from.deviation[j]*r.NormFloat64(); a.hello.Squashed {
			vector[j] = box.Low[j] + (box.High[j]-box.Low[j])*(1+math.Tanh(vector[j]))/2
		}
	}
	return env.Action{Vector: vector}
}

// lookUp returns the answer that a step has whatever the seed.
func (a *actor) lookUp(step *env.TimeStep) (*answer, error) {
	a.key = a.appendKey(a.key[:0], step)
	if known := a.known.get(a.key); known != nil {
		return known, nil
	}
	answers, err := a.learn([]row{{TimeStep: step}})
	if err != nil {
		return nil, err
	}
	return &answers[0], nil
}

func (c chooser) Probabilities(step *env.TimeStep, into []float64) error {
	known, err := c.lookUp(step)
	for action := 0; err == nil && action < len(into); action++ {
		into[action] = known.probability(action)
	}
	return err
}

func (a *answer) probability(action int) float64 {
	switch {
	case uint(action) < uint(len(a.probabilities)):
		return a.probabilities[action]
	case a.probabilities == nil && action == a.action.Index:
		return 1
	}
	return 0
}

func (a *actor) LogProbability(step *env.TimeStep, action env.Action) (float64, error) {
	known, err := a.lookUp(step)
	if err != nil {
		return math.Inf(-1), err
	}
	return a.logProbability(known, action)
}

func (a *actor) logProbability(of *answer, action env.Action) (sum float64, _ error) {
	box := a.spec.Action
	switch {
	case box.Count > 0:
		return math.Log(of.probability(action.Index)), nil
	case of.mean == nil:
		return math.Inf(-1), errNoDensity
	case len(action.Vector) != box.Dim():
		return math.Inf(-1), fmt.Errorf("the action has %d numbers, and the policy's have %d", len(action.Vector), box.Dim())
	}
	for j, x := range action.Vector {
		switch {
		case box.Low[j] == box.High[j]: // always taken, as by a policy in Go
			continue
		case of.deviation[j] == 0:
			return math.Inf(-1), errNoDensity
		case a.hello.Squashed && (x < box.Low[j] || x > box.High[j]):
			return math.Inf(-1), nil
		case a.hello.Squashed:
			const inside = 1 - 1e-15 // tanh rounds to 1 from 19 on
			half := (box.High[j] - box.Low[j]) / 2
			t := min(max((x-box.Low[j])/half-1, -inside), inside)
			x, sum = math.Atanh(t), sum-math.Log(half*(1-t*t))
		}
		z := (x - of.mean[j]) / of.deviation[j]
		sum -= z*z/2 + math.Log(of.deviation[j]*math.Sqrt(2*math.Pi))
	}
	return sum, nil
}
