package envtest

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/riskgym/riskgym/env"
)

// A trace is what an episode showed at its Reset and after each step.
type trace []env.TimeStep

// recording bounds what is kept for replays.
type recording struct {
	calls, first, later int           // of all traces, of the first, and of each later one
	time, firstTime     time.Duration // for all and for the first; a later one gets half of all
}

// fewestCalls are recorded of an episode however slow they are.
const fewestCalls = 4

// record plays the first episodes on a new instance, and keeps them for
// replays. A long one is cut short, so that there are several.
func (c *checker) record(ctx context.Context, e env.Env, most recording) ([]trace, error) {
	const maxValues = 4 << 20
	width := 1 + c.spec.Observation.Dim() + c.spec.Action.Count/8
	budget := max(min(most.calls, maxValues/width), 16)
	longest, patience := min(most.first, maxValues/width/2), most.firstTime
	var traces []trace
	for steps, start := 0, time.Now(); len(traces) < 2 || steps < budget && time.Since(start) < most.time; {
		var t trace
		p, begun := c.newPlay(e, len(traces)), time.Now()
		for !p.over() && (len(t) < fewestCalls || len(t) < longest && time.Since(begun) < patience) {
			if err := p.advance(ctx); err != nil {
				return nil, err
			}
			step := p.now
			step.Observation.Vector, step.Allowed = slices.Clone(step.Observation.Vector), slices.Clone(step.Allowed)
			t = append(t, step)
		}
		traces, steps = append(traces, t), steps+len(t)
		longest, patience = min(most.later, budget/2), most.time/2
	}
	return traces, nil
}

// compare returns a fault of the given kind if p's latest step is not the recorded one.
func (p *play) compare(traces []trace, kind string) error {
	if text := p.c.difference(&traces[p.episode][p.step], &p.now); text != "" {
		return p.faultf(kind, "%s, the same stream and actions gave %s", circumstances[kind], text)
	}
	return nil
}

var circumstances = map[string]string{
	kindRandomness:  "on a second instance with the same history",
	kindResetLeak:   "after other episodes",
	kindAbandonLeak: "after an episode that was dropped midway",
	kindSharedState: "while two instances took turns",
	kindBatch:       "in a slot of Advance",
	kindVector:      "in a lane of ResetAll and StepAll",
}

// replayed reports whether p has come to the end of its trace.
func (p *play) replayed(traces []trace) bool { return p.step == len(traces[p.episode])-1 }

// difference describes the first way in which got is not want, or is empty.
func (c *checker) difference(want, got *env.TimeStep) string {
	instead := func(part string, got, want any) string { return fmt.Sprintf("%s %v instead of %v", part, got, want) }
	a, b := want.Observation, got.Observation
	switch {
	case c.spec.Observation.Count > 0 && a.Index != b.Index, len(a.Vector) != len(b.Vector):
		return instead("the observation", c.describeObservation(b), c.describeObservation(a))
	case cmp.Compare(want.Reward, got.Reward) != 0 && want.Time > 0: // Compare takes NaN as equal to itself
		return instead("the reward", got.Reward, want.Reward)
	case want.Terminated != got.Terminated:
		return instead("terminated", got.Terminated, want.Terminated)
	case want.Done() != got.Done():
		return instead("truncated", got.Truncated, want.Truncated)
	case !want.Done() && !c.sameMask(want.Allowed, got.Allowed):
		return instead("the mask", describeMask(got.Allowed), describeMask(want.Allowed))
	}
	for i, x := range a.Vector {
		if cmp.Compare(x, b.Vector[i]) != 0 {
			return instead(fmt.Sprintf("component %d of the observation as", i), b.Vector[i], x)
		}
	}
	return ""
}

// sameMask takes no mask as the same as one that allows every action.
func (c *checker) sameMask(a, b []bool) bool {
	all := func(mask []bool) bool {
		return mask == nil || len(mask) == c.spec.Action.Count && !slices.Contains(mask, false)
	}
	return all(a) && all(b) || a != nil && b != nil && slices.Equal(a, b)
}
