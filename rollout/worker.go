package rollout

import (
	"context"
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

// worker runs blocks of a job's episodes on one environment.
type worker struct {
	_     [64]byte // keeps two workers off one cache line
	job   *job
	env   env.Env
	spec  env.Spec
	actor policy.Actor
	seed  uint64

	readsVector             bool
	envRoot, policyRoot     rng.Stream
	envStream, policyStream rng.Stream
	step                    env.TimeStep
	clipped                 []float64
	record                  *env.Trajectories // nil if only returns are kept
	recorded                env.Trajectories

	episode int64
	time    int
	steps   int64
	err     error
	_       [64]byte
}

func newWorker(e env.Env, spec env.Spec, seed uint64, j *job) *worker {
	return &worker{
		job: j, env: e, spec: spec, seed: seed,
		readsVector: j.vectors || j.policy.Spec().Observation.Dim() > 0,
		envRoot:     *rng.New(seed, environmentKey), policyRoot: *rng.New(seed, policyKey),
		clipped: make([]float64, spec.Action.Dim()),
	}
}

// work takes blocks until none is left or one has failed.
func (w *worker) work() {
	defer func() {
		if cause := recover(); cause != nil {
			w.fail(fmt.Errorf("panic: %v", cause))
		}
	}()
	j := w.job
	w.actor = j.policy.Actor()
	for !j.failed.Load() {
		block := int(j.taken.Add(1)) - 1
		if block >= j.blockCount() {
			return
		}
		if err := w.runBlock(block); err != nil {
			w.fail(err)
		}
	}
}

func (w *worker) fail(err error) {
	w.err = fmt.Errorf("episode %d, step %d, seed %d: %w", w.episode, w.time, w.seed, err)
	w.job.failed.Store(true)
}

func (w *worker) runBlock(block int) error {
	j := w.job
	if j.blocks != nil {
		// Appending through a private copy keeps workers off each other's cache lines.
		w.recorded, w.record = j.blocks[block], &w.recorded
		w.record.Clear()
		defer func() { j.blocks[block] = w.recorded }()
	}
	for i := block * j.blockSize; i < min((block+1)*j.blockSize, j.n); i++ {
		w.episode = j.first + int64(i)
		if err := w.runEpisode(); err != nil {
			return err
		}
		w.steps += int64(w.step.Time)
		if w.record != nil {
			w.record.End(&w.step)
		} else {
			j.returns[i] = w.step.Return
		}
	}
	return nil
}

// runEpisode leaves the episode's last step in w.step.
func (w *worker) runEpisode() error {
	step := &w.step
	*step, w.time = env.TimeStep{}, 0
	w.envStream, w.policyStream = w.envRoot.Derive(uint64(w.episode)), w.policyRoot.Derive(uint64(w.episode))
	if err := w.env.Reset(&w.envStream, step); err != nil {
		return err
	}
	// The time and the return live here, out of reach of an environment that
	// overwrites the whole TimeStep.
	total, weight := 0.0, 1.0
	for t := 1; !step.Done(); t++ {
		if w.job.cancelled.Load() {
			return context.Canceled
		}
		if err := w.checkObservation(step); err != nil {
			return err
		}
		action, err := w.actor.Act(step, &w.policyStream)
		if err != nil {
			return err
		}
		var record *env.Record
		if w.record != nil {
			record = w.record.Add(step, action, w.job.vectors)
		}
		if action, err = w.admit(step, action); err != nil {
			return err
		}
		step.Reward = 0
		if err := w.env.Step(action, step); err != nil {
			return err
		}
		if record != nil {
			record.Reward = step.Reward
		}
		total += weight * step.Reward
		weight *= w.spec.Discount
		if math.IsNaN(total - total) {
			return fmt.Errorf("the reward is %v; rewards and their sum must be finite", step.Reward)
		}
		w.time, step.Time, step.Return = t, t, total
		if t == w.spec.Horizon {
			step.Truncated = !step.Terminated
		} else if t == env.MaxHorizon && !step.Done() {
			return fmt.Errorf("the episode has not ended after %d steps; give the environment a horizon", t)
		}
	}
	return nil
}

// checkObservation guards the policy from a step that does not fit the spaces.
func (w *worker) checkObservation(step *env.TimeStep) error {
	if count := w.spec.Observation.Count; count > 0 && uint(step.Observation.Index) >= uint(count) {
		return fmt.Errorf("the observation's index is %d, outside the declared [0, %d)", step.Observation.Index, count)
	}
	if step.Allowed != nil && len(step.Allowed) != w.spec.Action.Count {
		return fmt.Errorf("the mask has %d entries for %d actions", len(step.Allowed), w.spec.Action.Count)
	}
	if !w.readsVector {
		return nil
	}
	if dim := w.spec.Observation.Dim(); len(step.Observation.Vector) != dim {
		return fmt.Errorf("the observation has %d components, but %d were declared", len(step.Observation.Vector), dim)
	}
	for i, x := range step.Observation.Vector {
		if math.IsNaN(x - x) {
			return fmt.Errorf("component %d of the observation is %v; it must be finite", i, x)
		}
	}
	return nil
}

// admit returns the action as the environment gets it: checked, and clipped to its box.
func (w *worker) admit(step *env.TimeStep, a env.Action) (env.Action, error) {
	space := &w.spec.Action
	if space.Count > 0 {
		if uint(a.Index) >= uint(space.Count) || !step.Allows(a.Index) {
			return a, fmt.Errorf("the policy chose action %d, which is not an allowed one of the %d", a.Index, space.Count)
		}
		return a, nil
	}
	if len(a.Vector) != space.Dim() {
		return a, fmt.Errorf("the policy's action has %d components, but the space has %d", len(a.Vector), space.Dim())
	}
	for i, x := range a.Vector {
		if math.IsNaN(x) {
			return a, fmt.Errorf("component %d of the policy's action is NaN", i)
		}
		w.clipped[i] = min(max(x, space.Low[i]), space.High[i])
	}
	return env.Action{Vector: w.clipped}, nil
}
