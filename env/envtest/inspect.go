package envtest

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
)

// rounding is the relative error forgiven in a number that may have been a float32.
const rounding = 0x1p-22

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// inspect reports what is wrong with the latest step, taken alone.
func (p *play) inspect() {
	flag := func(kind, format string, args ...any) {
		p.flawed = true
		p.c.add(p.faultf(kind, format, args...))
	}
	if err := contains(p.c.spec.Observation, p.now.Observation); err != nil {
		flag(kindObservation, "%w", err)
	}
	if p.step > 0 && !finite(p.now.Reward) {
		flag(kindReward, "the reward of action %s is %v", p.c.describeAction(p.action), p.now.Reward)
	} else if !finite(p.total) {
		flag(kindReward, "the sum of the rewards is %v", p.total)
	}
	switch mask, count := p.now.Allowed, p.c.spec.Action.Count; {
	case mask == nil || p.now.Done(): // nobody acts on the last step
	case len(mask) != count:
		p.unusable = true
		flag(kindMaskLength, "the mask has %d entries for the action space %v", len(mask), p.c.spec.Action)
	case count > 0 && !slices.Contains(mask, true):
		p.unusable = true
		flag(kindEmptyMask, "the episode goes on, but the mask allows none of the %d actions", count)
	}
}

func contains(space env.Space, o env.Observation) error {
	if space.Count > 0 && (o.Index < 0 || o.Index >= space.Count) {
		return fmt.Errorf("the observation's index is %d, outside the declared [0, %d)", o.Index, space.Count)
	}
	if len(o.Vector) != space.Dim() {
		return fmt.Errorf("the observation has %d components, but %d were declared", len(o.Vector), space.Dim())
	}
	for i, x := range o.Vector {
		low, high := space.Low[i], space.High[i]
		if !finite(x) {
			return fmt.Errorf("component %d of the observation is %v", i, x)
		}
		if x < low-rounding*math.Abs(low) || x > high+rounding*math.Abs(high) {
			return fmt.Errorf("component %d of the observation is %v, outside the declared [%v, %v]", i, x, low, high)
		}
	}
	return nil
}

// checkSpec returns a fault if e's Spec is not the first one seen.
func (c *checker) checkSpec(e env.Env, at place) error {
	c.enter("Spec", at)
	was, now := c.spec, e.Spec()
	changed := func(part string, was, now any) error {
		return at.faultf(kindChangingSpec, "the Spec's %s was %+v at first, and is now %+v", part, was, now)
	}
	switch {
	case !sameSpace(was.Observation, now.Observation):
		return changed("observation space", describeSpace(was.Observation), describeSpace(now.Observation))
	case !sameSpace(was.Action, now.Action):
		return changed("action space", describeSpace(was.Action), describeSpace(now.Action))
	case was.Horizon != now.Horizon:
		return changed("horizon", was.Horizon, now.Horizon)
	case was.Discount != now.Discount:
		return changed("discount", was.Discount, now.Discount)
	}
	return nil
}

func sameSpace(a, b env.Space) bool {
	return a.Count == b.Count && slices.Equal(a.Labels, b.Labels) && slices.Equal(a.Low, b.Low) && slices.Equal(a.High, b.High)
}
