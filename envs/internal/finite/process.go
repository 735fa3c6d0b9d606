// Package finite runs a stationary decision process that is given as a table
// of transitions. Steps and the model read the same table, so they agree.
package finite

import (
	"slices"

	"github.com/riskgym/riskgym/env"
)

// Config describes a process. The caller has validated it, and does not change
// it afterwards.
type Config struct {
	Name   string   // starts the messages of errors
	Spec   env.Spec // the observation's index is the state, and Horizon is positive
	Starts []env.Start

	// Outcomes returns the transitions of an action, or none if the state does
	// not allow it. A state that allows nothing is terminal on arrival.
	Outcomes func(state, action int) []env.Transition

	Vectors []float64 // the observation's vector for each state in turn, if it has one
}

// Process holds the read-only tables that all workers share.
type Process struct {
	name         string
	spec         env.Spec
	actions, dim int
	vectors      []float64
	allowed      []bool // by state and action; nil if all are allowed

	starts []env.Start
	start  lottery
	pairs  []lottery // by state and action
	lotteries
}

// New builds the tables of a process.
func New(config Config) *Process {
	states, actions := config.Spec.Observation.Count, config.Spec.Action.Count
	p := &Process{
		name:    config.Name,
		spec:    config.Spec,
		actions: actions,
		dim:     config.Spec.Observation.Dim(),
		vectors: config.Vectors,
		allowed: make([]bool, states*actions),
		pairs:   make([]lottery, states*actions),
	}
	outcomes, lists := len(config.Starts), 1
	for pair := range p.pairs {
		if n := len(config.Outcomes(pair/actions, pair%actions)); n > 0 {
			outcomes, lists = outcomes+n, lists+1
		}
	}
	p.reserve(outcomes+states, lists+states) // a terminal state adds one of each
	terminal := make([]bool, states)
	for state := range states {
		terminal[state] = p.addState(state, config.Outcomes)
	}
	for i := range p.transitions {
		if t := &p.transitions[i]; terminal[t.Next] {
			t.Terminated = true
		}
	}
	if !slices.Contains(p.allowed, false) {
		p.allowed = nil
	}

	var first []env.Transition
	for _, start := range config.Starts {
		if start.Probability > 0 {
			p.starts = append(p.starts, start)
			first = append(first, env.Transition{Next: start.State, Probability: start.Probability})
		}
	}
	p.start = p.add(first)
	return p
}

// addState adds the actions of a state. No episode acts in a terminal state,
// but the model answers for it: every action stays there and pays nothing.
func (p *Process) addState(state int, outcomes func(state, action int) []env.Transition) (terminal bool) {
	first := state * p.actions
	terminal = true
	for action := range p.actions {
		if transitions := outcomes(state, action); len(transitions) > 0 {
			p.pairs[first+action], p.allowed[first+action] = p.add(transitions), true
			terminal = false
		}
	}
	if terminal {
		stay := p.add([]env.Transition{{Next: state, Probability: 1}})
		for action := range p.actions {
			p.pairs[first+action], p.allowed[first+action] = stay, true
		}
	}
	return terminal
}

// Spec implements [env.Env].
func (p *Process) Spec() env.Spec { return p.spec }

// States implements [env.Model].
func (p *Process) States() int { return p.spec.Observation.Count }

// Starts implements [env.Model].
func (p *Process) Starts() []env.Start { return p.starts }

// Transitions implements [env.Model].
func (p *Process) Transitions(_, state, action int) []env.Transition {
	return p.list(p.pairs[state*p.actions+action])
}

// Stationary implements [env.Stationary].
func (*Process) Stationary() bool { return true }

func (p *Process) observe(state int, vector []float64, step *env.TimeStep) {
	for i := range vector {
		vector[i] = p.vectors[state*p.dim+i]
	}
	step.Observation = env.Observation{Index: state, Vector: vector}
	step.Allowed = nil
	if p.allowed != nil {
		step.Allowed = p.allowed[state*p.actions:][:p.actions:p.actions]
	}
}
