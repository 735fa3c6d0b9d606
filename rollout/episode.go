package rollout

import (
	"cmp"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// The keys under which the seed's streams are derived.
const (
	environmentKey = iota
	policyKey
)

// episode is one that is running. Its time and return live here, out of reach
// of an environment that overwrites the whole TimeStep.
type episode struct {
	number        int64
	time          int
	total, weight float64
	record        *env.Trajectories // nil if only the return is kept
	counted       int               // bytes of record that are in the job's total
	clipped       []float64
}

// keep says what a record holds beyond indexes, actions, masks and rewards.
type keep struct {
	vectors    bool // of the observations
	experience bool // log-probabilities, for Continue
}

// rules are the accounting and the checks of an episode, which both loops share.
type rules struct {
	spec                env.Spec
	horizon             int // at which an episode must end
	envRoot, policyRoot rng.Stream

	keep          keep
	readsVector   bool
	simpleIndexes uint // see simple
}

func newRules(spec env.Spec, seed uint64, p policy.Policy, keep keep) rules {
	r := rules{
		spec: spec, horizon: cmp.Or(spec.Horizon, env.MaxHorizon),
		envRoot: *rng.New(seed, environmentKey), policyRoot: *rng.New(seed, policyKey),
		keep: keep, readsVector: keep.vectors || p != nil && p.Spec().Observation.Dim() > 0,
	}
	if !r.readsVector {
		r.simpleIndexes = uint(cmp.Or(spec.Observation.Count, math.MaxInt))
	}
	return r
}

// begin makes e the episode with the given number, and returns the streams of its
// environment and its policy.
func (r *rules) begin(e *episode, step *env.TimeStep, number int64) (_, _ rng.Stream) {
	*step, e.number, e.time, e.total, e.weight = env.TimeStep{}, number, 0, 0, 1
	return r.envRoot.Derive(uint64(number)), r.policyRoot.Derive(uint64(number))
}

// recordReward completes the step that [rules.admit] recorded.
func (e *episode) recordReward(step *env.TimeStep) {
	if e.record != nil {
		e.record.Steps[len(e.record.Steps)-1].Reward = step.Reward
	}
}

// account books the step that the environment has taken, and reports whether e has
// reached the given time or a return that is not finite. It inlines, and leaves
// those cases to [rules.checkEnd].
func (e *episode) account(step *env.TimeStep, discount float64, until int) bool {
	time, total := e.time+1, e.total+e.weight*step.Reward
	e.time, e.total, e.weight = time, total, e.weight*discount
	step.Time, step.Return = time, total
	return time == until || math.IsNaN(total-total)
}

// checkEnd truncates an episode that must end, or says what is wrong with it.
func (r *rules) checkEnd(e *episode, step *env.TimeStep) error {
	switch {
	case math.IsNaN(e.total - e.total):
		e.time-- // the step to blame
		return fmt.Errorf("the reward is %v; rewards and their sum must be finite", step.Reward)
	case e.time == r.spec.Horizon:
		step.Truncated = !step.Terminated
	case !step.Done():
		return fmt.Errorf("the episode has not ended after %d steps; give the environment a horizon", e.time)
	}
	return nil
}

// simple reports whether a step has no mask and an index in range, and its vector
// is not read. It inlines, and such a step needs no other check.
func (r *rules) simple(step *env.TimeStep) bool {
	return step.Allowed == nil && uint(step.Observation.Index) < r.simpleIndexes
}

// checkObservation guards the policy from a step that does not fit the spaces.
func (r *rules) checkObservation(step *env.TimeStep) error {
	if count := r.spec.Observation.Count; count > 0 && uint(step.Observation.Index) >= uint(count) {
		return fmt.Errorf("the observation's index is %d, outside the declared [0, %d)", step.Observation.Index, count)
	}
	if step.Allowed != nil && len(step.Allowed) != r.spec.Action.Count {
		return fmt.Errorf("the mask has %d entries for %d actions", len(step.Allowed), r.spec.Action.Count)
	}
	if !r.readsVector {
		return nil
	}
	if dim := r.spec.Observation.Dim(); len(step.Observation.Vector) != dim {
		return fmt.Errorf("the observation has %d components, but %d were declared", len(step.Observation.Vector), dim)
	}
	for i, x := range step.Observation.Vector {
		if math.IsNaN(x - x) {
			return fmt.Errorf("component %d of the observation is %v; it must be finite", i, x)
		}
	}
	return nil
}

// admit records the policy's action, and returns it as the environment gets it:
// checked, and clipped to its box.
func (r *rules) admit(e *episode, step *env.TimeStep, a env.Action) (env.Action, error) {
	if e.record != nil {
		e.record.Add(step, a, r.keep.vectors)
	}
	space := &r.spec.Action
	if space.Count > 0 {
		if uint(a.Index) >= uint(space.Count) || !step.Allows(a.Index) {
			return a, fmt.Errorf("the policy chose action %d, which is not an allowed one of the %d", a.Index, space.Count)
		}
		return a, nil
	}
	if len(a.Vector) != space.Dim() {
		return a, fmt.Errorf("the policy's action has %d components, but the space has %d", len(a.Vector), space.Dim())
	}
	e.clipped = e.clipped[:0]
	for i, x := range a.Vector {
		if math.IsNaN(x) {
			return a, fmt.Errorf("component %d of the policy's action is NaN", i)
		}
		e.clipped = append(e.clipped, min(max(x, space.Low[i]), space.High[i]))
	}
	return env.Action{Vector: e.clipped}, nil
}
