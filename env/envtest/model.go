package envtest

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
)

// follower follows episodes through the model of another instance. An
// observation need not tell the state, so it keeps the chance of each state
// given all that the episode has shown.
type follower struct {
	c          *checker
	model      env.Model
	stationary bool
	stopped    bool // by a finding, after which the tallies would be biased
	belief     []env.Start
	outcomes   []outcome
	tallies    tallies
}

// outcome is one that the model lists, with its chance given the episode so far.
type outcome struct {
	env.Transition
	look uint64 // a hash of all that can be seen of it

	// How it compares with the step that happened.
	sameObservation, sameMask, sameReward, sameEnd bool
}

func (o outcome) fits() bool {
	return o.sameEnd && o.sameReward && (o.Terminated || o.sameObservation && o.sameMask)
}

func newFollower(c *checker, model env.Model) *follower {
	c.ran("model")
	c.enter("Stationary", place{})
	s, ok := model.(env.Stationary)
	return &follower{c: c, model: model, stationary: ok && s.Stationary(), tallies: tallies{counts: map[event]*tally{}}}
}

// follow checks p's latest step. It does nothing on a nil follower.
func (f *follower) follow(p *play) {
	if f == nil || f.stopped {
		return
	}
	if p.flawed {
		f.stopped = true
		f.c.warnf("the model was followed only up to episode %d, which has another fault", p.episode)
	} else if found := f.check(p); found != nil {
		f.stopped = true
		f.c.add(found)
	}
}

func (f *follower) check(p *play) *fault {
	if f.c.spec.Action.Count == 0 {
		return p.faultf(kindModelInvalid, "a model needs discrete actions, and these are %v", f.c.spec.Action)
	}
	if found := f.predict(p); found != nil {
		return found
	}
	happened := slices.IndexFunc(f.outcomes, outcome.fits)
	if happened < 0 {
		return f.explain(p)
	}
	if p.now.Truncated && !p.now.Terminated && p.step != f.c.spec.Horizon {
		return p.faultf(kindModelTermination, "the episode was truncated, but the model goes on, as the horizon is %d", f.c.spec.Horizon)
	}
	look := f.c.look(&p.now, p.step > 0, p.now.Done())
	if !slices.ContainsFunc(f.outcomes, func(o outcome) bool { return o.look == look }) {
		look = f.outcomes[happened].look // they differ by rounding
	}
	if found := f.tally(p, look); found != nil {
		return found
	}
	f.condition(look)
	return nil
}

// time is what the model is told. Callers ask a stationary one only about time 0.
func (f *follower) time(t int) int {
	if f.stationary {
		return 0
	}
	return t
}

// predict lists the outcomes that the model gives for p's latest call.
func (f *follower) predict(p *play) *fault {
	f.outcomes = f.outcomes[:0]
	if p.step == 0 {
		f.c.enter("Starts", p.place)
		var starts []env.Transition
		for _, s := range f.model.Starts() {
			starts = append(starts, env.Transition{Next: s.State, Probability: s.Probability})
		}
		if err := f.list(p, starts, 1); err != nil {
			return p.faultf(kindModelInvalid, "Starts %w", err)
		}
		return nil
	}
	for _, from := range f.belief {
		f.c.enter("Transitions", p.place)
		t := f.time(p.step - 1)
		if err := f.list(p, f.model.Transitions(t, from.State, p.action.Index), from.Probability); err != nil {
			return p.faultf(kindModelInvalid, "Transitions(%d, %d, %d) %w", t, from.State, p.action.Index, err)
		}
	}
	return nil
}

func (f *follower) list(p *play, transitions []env.Transition, chance float64) error {
	states, sum := f.model.States(), 0.0
	f.c.enter("Observe", p.place)
	for _, t := range transitions {
		known := t.Next >= 0 && t.Next < states
		switch sum += t.Probability; {
		case !(t.Probability >= 0):
			return fmt.Errorf("lists the probability %v", t.Probability)
		case t.Probability == 0:
			continue
		case !finite(t.Reward):
			return fmt.Errorf("lists the reward %v", t.Reward)
		case !known && !t.Terminated:
			return fmt.Errorf("lists state %d, outside [0, %d)", t.Next, states)
		}
		var shown env.TimeStep
		if !t.Terminated { // nobody acts on the last observation
			f.model.Observe(f.time(p.step), t.Next, &shown)
		}
		shown.Reward, shown.Terminated = t.Reward, t.Terminated
		last := p.step > 0 && p.step == f.c.spec.Horizon
		t.Probability *= chance
		f.outcomes = append(f.outcomes, outcome{
			Transition: t, look: f.c.look(&shown, p.step > 0, last),
			sameObservation: !t.Terminated && f.c.nearObservation(shown.Observation, p.now.Observation),
			sameMask:        p.now.Done() || f.c.sameMask(shown.Allowed, p.now.Allowed),
			sameReward:      p.step == 0 || near(t.Reward, p.now.Reward),
			sameEnd:         t.Terminated == p.now.Terminated,
		})
	}
	if math.Abs(sum-1) > 1e-6 {
		return fmt.Errorf("lists probabilities that sum to %v", sum)
	}
	return nil
}

// condition keeps the states that look like what happened.
func (f *follower) condition(look uint64) {
	outcomes := slices.DeleteFunc(f.outcomes, func(o outcome) bool { return o.look != look })
	slices.SortFunc(outcomes, func(a, b outcome) int { return a.Next - b.Next })
	f.belief = f.belief[:0]
	total := 0.0
	for i, o := range outcomes {
		if i == 0 || o.Next != outcomes[i-1].Next {
			f.belief = append(f.belief, env.Start{State: o.Next})
		}
		f.belief[len(f.belief)-1].Probability += o.Probability
		total += o.Probability
	}
	for i := range f.belief {
		f.belief[i].Probability /= total
	}
}

// origin names the call that p made last.
func (f *follower) origin(p *play) string {
	switch {
	case p.step == 0:
		return "Reset"
	case len(f.belief) == 1:
		return fmt.Sprintf("action %d in state %d", p.action.Index, f.belief[0].State)
	}
	return fmt.Sprintf("action %d in one of %d states that look alike", p.action.Index, len(f.belief))
}

// explain names the part of a step that no outcome of the model matches.
func (f *follower) explain(p *play) *fault {
	origin, seen := f.origin(p), f.c.describeObservation(p.now.Observation)
	var rewards []float64
	var endFits, endsAlike bool
	for _, o := range f.outcomes {
		endFits = endFits || o.sameEnd
		switch {
		case !o.sameEnd:
			endsAlike = endsAlike || o.sameReward && (o.sameObservation || o.Terminated && f.shows(p, o.Next))
		case o.sameObservation && o.sameReward:
			var shown env.TimeStep
			f.model.Observe(f.time(p.step), o.Next, &shown)
			return p.faultf(kindModelMask, "%s gave the mask %s, and Observe gives %s for state %d",
				origin, describeMask(p.now.Allowed), describeMask(shown.Allowed), o.Next)
		case o.sameObservation || o.Terminated:
			rewards = append(rewards, o.Reward)
		}
	}
	switch {
	case !endFits || endsAlike:
		return p.faultf(kindModelTermination, "%s gave the observation %s with terminated %v, and the model has %v",
			origin, seen, p.now.Terminated, !p.now.Terminated)
	case rewards != nil:
		return p.faultf(kindModelReward, "%s gave the reward %v, and the model lists %s for that outcome", origin, p.now.Reward, brief(rewards))
	case p.step == 0:
		return p.faultf(kindModelStart, "Reset gave the observation %s, which no state in Starts shows", seen)
	}
	return p.faultf(kindModelObservation, "%s gave the observation %s, which no next state in the model shows", origin, seen)
}

// shows reports whether a state has p's latest observation.
func (f *follower) shows(p *play, state int) bool {
	if state < 0 || state >= f.model.States() {
		return false
	}
	var shown env.TimeStep
	f.model.Observe(f.time(p.step), state, &shown)
	return f.c.nearObservation(shown.Observation, p.now.Observation)
}
