package external

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/internal/policywire"
)

// sumTolerance admits half precision, and probabilities that are rounded to three digits.
const sumTolerance = 2e-3

// answer is what the program says of one row. It never changes.
type answer struct {
	probabilities   []float64 // over the allowed actions
	mean, deviation []float64
	action          env.Action // if there is no distribution
	random          bool       // it depends on the row's seed
}

// rowError is about one row, and leaves the program running.
type rowError struct {
	error
	row int
}

func (e rowError) Unwrap() error { return e.error }

// Slot tells package rollout which episode is at fault.
func (e rowError) Slot() int { return e.row }

type reply struct {
	Probabilities, Mean, Deviation, Action json.RawMessage

	Random   bool
	Warnings []string

	Error, Limit any
	Row          *int
}

// exchange makes one round trip.
func (p *Policy) exchange(g *program, rows []row) ([]answer, error) {
	g.line = p.appendRequest(g, g.line[:0], rows)
	if err := g.Send(g.line); err != nil {
		return nil, err
	}
	message, err := g.receive()
	if err != nil {
		return nil, err
	}
	var r reply
	var answers []answer
	switch err = decodeStrictly(message, &r); {
	case r.Error != nil && r.Row != nil && uint(*r.Row) < uint(len(rows)):
		return nil, rowError{fmt.Errorf("the policy failed; %w", child.Reported(message)), *r.Row}
	case r.Error != nil:
		return nil, g.Fail(child.Reported(message))
	case err == nil:
		answers, err = p.answers(g, &r, len(rows))
	case bytes.Contains(message, []byte("NaN")) || bytes.Contains(message, []byte("Infinity")):
		err = errors.New("every number must be finite")
	}
	if err != nil {
		return nil, g.Fail(fmt.Errorf("its reply %#.120q: %.300s", message, err.Error()))
	}
	p.warn(r.Warnings...)
	for i := range answers {
		answers[i].random = r.Random
		if err := p.settle(&answers[i], rows[i].TimeStep); err != nil {
			return nil, rowError{fmt.Errorf("%s the policy %w", p.where(rows[i].TimeStep), err), i}
		}
	}
	return answers, nil
}

// answers takes a reply apart. A distribution wins over an action.
func (p *Policy) answers(g *program, r *reply, n int) ([]answer, error) {
	answers, discrete := make([]answer, n), p.spec.Action.Count > 0
	each := func(key string, text json.RawMessage, set func(*answer, []float64)) error {
		lists, err := g.column(text, n)
		if err != nil {
			return fmt.Errorf("%s %w", key, err)
		}
		for i, list := range lists {
			if key == "action" && discrete && (len(list) != 1 || list[0] != math.Trunc(list[0]) || math.Abs(list[0]) > math.MaxInt32) {
				return fmt.Errorf("action has %v; it must be an index", list)
			}
			set(&answers[i], list)
		}
		return nil
	}
	switch {
	case discrete && given(r.Probabilities):
		return answers, each("probabilities", r.Probabilities, func(a *answer, list []float64) { a.probabilities = list })
	case !discrete && given(r.Mean) && given(r.Deviation):
		return answers, errors.Join(
			each("mean", r.Mean, func(a *answer, list []float64) { a.mean = list }),
			each("deviation", r.Deviation, func(a *answer, list []float64) { a.deviation = list }))
	case discrete && given(r.Action):
		return answers, each("action", r.Action, func(a *answer, list []float64) { a.action.Index = int(list[0]) })
	case given(r.Action):
		return answers, each("action", r.Action, func(a *answer, list []float64) { a.action.Vector = list })
	case discrete:
		return nil, errors.New("for discrete actions it must have probabilities or action")
	}
	return nil, errors.New("for a box of actions it must have action, or mean and deviation")
}

func given(text json.RawMessage) bool { return len(text) > 0 && string(text) != "null" }

// column returns a list of numbers for each of n rows, from nested lists, a flat one or a packed one.
func (g *program) column(text json.RawMessage, n int) (lists [][]float64, err error) {
	var flat []float64
	switch {
	case text[0] == '"':
		flat, err = g.packer.Unpack(nil, text[1:len(text)-1], maxValues)
	case bytes.Contains(text, []byte("null")):
		return nil, errors.New("has null in place of a number")
	case bytes.Count(text, []byte("[")) > 1:
		err = json.Unmarshal(text, &lists)
	default:
		err = json.Unmarshal(text, &flat)
	}
	if len(flat) > 0 && len(flat)%n == 0 {
		lists, flat = slices.AppendSeq(make([][]float64, 0, n), slices.Chunk(flat, len(flat)/n)), nil
	}
	if err != nil {
		return nil, fmt.Errorf("must hold numbers: %w", err)
	} else if len(lists) != n {
		return nil, fmt.Errorf("has %d entries for %d rows", len(lists)+len(flat), n)
	}
	return lists, nil
}

// settle checks an answer against its step. Its error follows the words "the policy".
func (p *Policy) settle(a *answer, step *env.TimeStep) error {
	actions := p.spec.Action
	switch {
	case a.probabilities != nil:
		return p.settleProbabilities(a, step)
	case actions.Count > 0:
		if p.numbered {
			a.action.Index = min(a.action.Index, actions.Count-1)
		}
		if uint(a.action.Index) >= uint(actions.Count) {
			return fmt.Errorf("takes action %d, but the actions are 0 to %d", a.action.Index, actions.Count-1)
		} else if !step.Allows(a.action.Index) && actions.Label(a.action.Index) == policywire.Unlogged {
			return fmt.Errorf("takes an action that the log lacks, and does not allow there; its actions are %.200q", actions.Labels[:min(actions.Count-1, 20)])
		} else if !step.Allows(a.action.Index) {
			return fmt.Errorf("takes action %q, which is not allowed there; have it read `allowed`, or give probabilities", actions.Label(a.action.Index))
		}
		return nil
	case a.mean != nil:
		if !finite(a.mean, actions.Dim()) || !finite(a.deviation, actions.Dim()) || slices.Min(a.deviation) < 0 {
			return fmt.Errorf("has the mean %.6g and the deviation %.6g; each must be %d finite numbers, and no deviation negative", a.mean, a.deviation, actions.Dim())
		}
		return nil
	case !finite(a.action.Vector, actions.Dim()):
		return fmt.Errorf("takes the action %.6g, which must be finite and of length %d", a.action.Vector, actions.Dim())
	}
	for j, x := range a.action.Vector {
		if !near(x, min(max(x, actions.Low[j]), actions.High[j])) {
			p.warn("the policy takes actions outside the problem's box, which are clipped to it; if that is not meant, check their scale")
		}
	}
	return nil
}

func (p *Policy) settleProbabilities(a *answer, step *env.TimeStep) error {
	count, given := p.spec.Action.Count, a.probabilities
	own := count
	if p.problem.Logged && p.hello.Action == nil {
		own-- // the last stands for those that the log lacks
	}
	if len(given) < own || len(given) > count && !p.numbered {
		return fmt.Errorf("gives %d probabilities for the %d actions %q to %q", len(given), own, p.spec.Action.Label(0), p.spec.Action.Label(own-1))
	}
	total, allowed := 0.0, 0.0
	a.probabilities = make([]float64, count)
	for i, x := range given {
		if !(x >= 0) {
			return fmt.Errorf("gives the probability %v; none may be negative or NaN, so turn scores into probabilities or an action", x)
		}
		if i, total = min(i, count-1), total+x; step.Allows(i) {
			a.probabilities[i] += x
			allowed += x
		}
	}
	if !(math.Abs(total-1) <= sumTolerance) {
		return fmt.Errorf("gives probabilities that sum to %.6g; they must sum to 1", total)
	} else if allowed == 0 {
		return errors.New("gives no probability to any action that is allowed there")
	}
	for i := range a.probabilities {
		a.probabilities[i] /= allowed
	}
	return nil
}

func finite(values []float64, n int) bool {
	return len(values) == n && !slices.ContainsFunc(values, func(x float64) bool { return math.IsNaN(x - x) })
}

// where names a step in a message.
func (p *Policy) where(step *env.TimeStep) string {
	const shown = 8
	switch vector := step.Observation.Vector; {
	case p.spec.Observation.Count > 0:
		return fmt.Sprintf("in state %q", p.spec.Observation.Label(step.Observation.Index))
	case len(vector) > shown:
		return fmt.Sprintf("at the observation that begins %.6g", vector[:shown])
	case len(vector) > 0:
		return fmt.Sprintf("at the observation %.6g", vector)
	}
	return fmt.Sprintf("at step %d", step.Time)
}
