package offpolicy

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// modelPass is one sweep over a model, a time at a time.
//
// Both estimates are linear in the model's distributions V and Q, so none of those
// is ever formed. Each logged step puts its coefficients, as signed masses, on its
// state, return so far and actions, and one forward pass carries them to the end.
type modelPass struct {
	*modelFit
	chooser    policy.Chooser
	seesReturn bool
	actions    int

	t             int
	step          env.TimeStep
	probabilities []float64
	choices       []float64      // by action and level, in the current state
	undecided     []int          // levels at which the target gave no action there
	moves         [][]modelPlace // by reward and whether it ends, at the current time
	movesAt       []int          // the time of each, plus 1
	work          int64

	ends []float64 // mass of each final return

	// visit, if set, sees the flow through each action before it moves on, and
	// may change it.
	visit func(law *modelLaw, flow []float64)
}

func (f *modelFit) newPass() *modelPass {
	return &modelPass{
		modelFit: f, chooser: f.target.Actor().(policy.Chooser), seesReturn: f.target.Spec().SeesReturn,
		actions: f.spec.Action.Count, probabilities: make([]float64, f.spec.Action.Count),
		moves: make([][]modelPlace, 2*len(f.rewards)+1), movesAt: make([]int, 2*len(f.rewards)+1),
		ends: make([]float64, len(f.finals)),
	}
}

// ask sets the target's probabilities at a state and return so far.
func (p *modelPass) ask(state int32, sofar float64) error {
	p.step = p.states[state]
	p.step.Time, p.step.Return = p.t, sofar
	if err := p.chooser.Probabilities(&p.step, p.probabilities); err != nil {
		return fmt.Errorf("offpolicy: the target at step %d: %w", p.t, err)
	}
	return nil
}

// choose sets the target's probabilities at every level of a state. The model has
// returns that the target never meets, so where it has no action all are equally likely.
func (p *modelPass) choose(state int32) error {
	levels, undecided := p.levels[p.t], false
	if size := p.actions * len(levels); len(p.choices) < size {
		p.choices = make([]float64, size)
	}
	p.undecided = p.undecided[:0]
	for j, sofar := range levels {
		if j == 0 || p.seesReturn {
			err := p.ask(state, sofar)
			if undecided = errors.Is(err, policy.ErrNoAction); undecided {
				p.chooseEvenly()
			} else if err != nil {
				return err
			}
		}
		if undecided {
			p.undecided = append(p.undecided, j)
		}
		for a, probability := range p.probabilities {
			p.choices[a*len(levels)+j] = probability
		}
	}
	return nil
}

func (p *modelPass) chooseEvenly() {
	allowed := 0.0
	for a := range p.probabilities {
		if p.probabilities[a] = 0; p.step.Allows(a) {
			p.probabilities[a], allowed = 1, allowed+1
		}
	}
	for a := range p.probabilities {
		p.probabilities[a] /= max(allowed, 1)
	}
}

// mayTake reports whether the target may take the action in the state last chosen in.
func (p *modelPass) mayTake(action int) bool {
	return p.probabilities[action] > 0 || p.seesReturn && p.step.Allows(action)
}

// eachOutcome calls do with the number and probability of each outcome, the next
// state, and the place to which each level moves. Without a law the episode ends.
func (p *modelPass) eachOutcome(law *modelLaw, do func(o int, probability float64, next int32, move []modelPlace)) {
	if law == nil {
		do(0, 1, modelEnd, p.move(len(p.moves)-1, 0, p.finals))
		return
	}
	for o, outcome := range law.outcomes {
		switch probability, r := law.probabilities[o], int(outcome.reward); {
		case probability == 0:
		case outcome.next == modelEnd || p.t == p.last():
			do(o, probability, modelEnd, p.move(2*r, p.rewards[r], p.finals))
		default:
			do(o, probability, outcome.next, p.move(2*r+1, p.rewards[r], p.levels[p.t+1]))
		}
	}
}

func (p *modelPass) move(slot int, reward float64, onto modelAxis) []modelPlace {
	levels := p.levels[p.t]
	p.work += int64(len(levels))
	if p.movesAt[slot] == p.t+1 {
		return p.moves[slot]
	}
	move, shift := p.moves[slot][:0], p.discounts[p.t]*reward
	above := int(onto.place(levels[0] + shift).low)
	for _, level := range levels {
		for above < len(onto) && onto[above] < level+shift {
			above++
		}
		move = append(move, onto.between(above, level+shift))
	}
	p.moves[slot], p.movesAt[slot] = move, p.t+1
	return move
}

// eachCoefficient gives the coefficients of Q in a logged step's term,
// before·Σπ(a)·Q(a) - after·Q(action), with the place of its return so far.
func (p *modelPass) eachCoefficient(s *modelStep, do func(action int, at modelPlace, coefficient float64)) error {
	if err := p.ask(s.state, s.sofar); err != nil {
		return err
	}
	at := p.levels[p.t].place(s.sofar)
	for a, probability := range p.probabilities {
		if probability > 0 {
			do(a, at, s.before*probability)
		}
	}
	if s.after > 0 {
		do(int(s.action), at, -s.after)
	}
	return nil
}

// modelLayer holds a row of numbers for each state that has been reached.
type modelLayer struct {
	rows    [][]float64
	reached []int32
	width   int
}

func (l *modelLayer) row(state int32) []float64 {
	if l.rows[state] == nil {
		l.rows[state], l.reached = make([]float64, l.width), append(l.reached, state)
	}
	return l.rows[state]
}

func (p *modelPass) newLayer(width int) *modelLayer {
	return &modelLayer{rows: make([][]float64, len(p.states)), width: width}
}

// inject puts the current time's logged steps into the model: without a fold only
// the first states, and with one the doubly robust terms of its episodes.
func (p *modelPass) inject(masses, flows *modelLayer) error {
	if p.fold == noFold && p.t > 0 {
		return nil
	}
	share, width := 1/float64(p.episodes), masses.width
	for _, i := range p.byTime[p.t] {
		s := &p.steps[i]
		switch {
		case p.fold == noFold:
			masses.row(s.state)[0] += share
		case s.fold == p.fold && s.before > 0:
			masses.row(s.state)
			if (len(flows.reached)+1)*flows.width > p.config.MaxCells {
				return p.tooManyCells()
			}
			row := flows.row(s.state)
			err := p.eachCoefficient(s, func(a int, at modelPlace, coefficient float64) { at.add(row[a*width:], share*coefficient) })
			if err != nil {
				return err
			}
			if s.next == modelEnd {
				p.finalPlace(s).add(p.ends, share*s.after)
			}
		}
	}
	return nil
}

func (p *modelPass) finalPlace(s *modelStep) modelPlace {
	return p.finals.place(s.sofar + p.discounts[p.t]*s.reward)
}

// forward carries the masses to the final returns.
func (p *modelPass) forward(ctx context.Context) error {
	first, budget, cells := p.reached == nil, p.config.MaxWork, 0
	if p.fold != noFold {
		budget /= int64(p.config.Folds)
	}
	masses := p.newLayer(1)
	for p.t = range p.byTime {
		flows, next := p.newLayer(p.actions*masses.width), p.newLayer(len(p.levels[min(p.t+1, p.last())]))
		if err := p.inject(masses, flows); err != nil {
			return err
		}
		cells += len(masses.reached) * masses.width
		for _, state := range masses.reached {
			if err := ctx.Err(); err != nil {
				return err
			}
			if first && cells+len(masses.reached)*flows.width+len(next.reached)*next.width > p.config.MaxCells {
				return p.tooManyCells()
			}
			if err := p.advance(state, masses.rows[state], flows.row(state), next); err != nil {
				return err
			}
			if first && p.work > budget {
				return fmt.Errorf("%w: %d states at %d times need more than MaxWork, %d; merge states, or use wis", errModelSize, len(p.states), len(p.byTime), p.config.MaxWork)
			}
		}
		if first {
			p.reached = append(p.reached, masses.reached)
		}
		masses = next
	}
	return nil
}

// advance moves one state's masses through the target's actions.
func (p *modelPass) advance(state int32, masses, flows []float64, next *modelLayer) error {
	if err := p.choose(state); err != nil {
		return err
	}
	for a := range p.actions {
		if !p.mayTake(a) {
			continue
		}
		flow, law := flows[a*len(masses):][:len(masses)], p.law(p.t, state, a)
		for j, mass := range masses {
			flow[j] += mass * p.choices[a*len(masses)+j]
		}
		if p.visit != nil {
			p.visit(law, flow)
		}
		p.eachOutcome(law, func(_ int, probability float64, to int32, move []modelPlace) {
			row := p.ends
			if to != modelEnd {
				row = next.row(to)
			}
			for j, mass := range flow {
				if mass != 0 {
					move[j].add(row, probability*mass)
				}
			}
		})
	}
	return nil
}
