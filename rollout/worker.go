package rollout

import (
	"cmp"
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

	readsVector         bool
	indexes             uint // that an observation may have
	envRoot, policyRoot rng.Stream
	record              *env.Trajectories // the block's; nil if only returns are kept
	recorded            env.Trajectories
	uncounted           int // bytes recorded, and not yet in the job's total

	plain          bool // whether runPlainSteps may be used
	lookup         lookup
	horizon, pause int // the times at which an episode must end, and runPlainSteps must return

	own     episode
	current *episode // the one to blame for an error
	steps   int64
	err     error
	_       [64]byte
}

// episode is one that is running. Its time and return live here, out of reach
// of an environment that overwrites the whole TimeStep.
type episode struct {
	number                  int64
	envStream, policyStream rng.Stream
	step                    env.TimeStep
	time                    int
	total, weight           float64
	clipped                 []float64
	record                  *env.Trajectories
	counted                 int // bytes of record that hold has seen
}

func newWorker(e env.Env, spec env.Spec, seed uint64, j *job) *worker {
	w := &worker{
		job: j, env: e, spec: spec, seed: seed,
		readsVector: j.vectors || j.policy.Spec().Observation.Dim() > 0,
		envRoot:     *rng.New(seed, environmentKey), policyRoot: *rng.New(seed, policyKey),
	}
	w.current, w.indexes = &w.own, uint(cmp.Or(spec.Observation.Count, math.MaxInt))
	w.horizon = cmp.Or(spec.Horizon, env.MaxHorizon)
	if j.lookup != nil && !w.readsVector {
		w.plain, w.lookup = true, *j.lookup
	}
	return w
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
	episode, number := "episode", w.current.number
	if number >= Holdout {
		episode, number = "held-out episode", number-Holdout
	}
	w.err = fmt.Errorf("%s %d, step %d, seed %d: %w", episode, number, w.current.time, w.seed, err)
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
	first, end := block*j.blockSize, min((block+1)*j.blockSize, j.n)
	if batch, ok := w.env.(env.Batch); ok {
		return w.runLockstep(batch, first, end)
	}
	w.own.record, w.own.counted = w.record, 0
	for i := first; i < end; i++ {
		if err := w.runEpisode(&w.own, i); err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) runEpisode(e *episode, index int) error {
	w.begin(e, index)
	if err := w.env.Reset(&e.envStream, &e.step); err != nil {
		return err
	}
	for {
		if w.job.cancelled.Load() {
			return context.Canceled
		}
		if w.plain {
			if err := w.runPlainSteps(); err != nil {
				return err
			}
		}
		if e.record != nil {
			if err := w.hold(e); err != nil {
				return err
			}
		}
		if e.step.Done() {
			break
		}
		action, record, err := w.decide(e)
		if err != nil {
			return err
		}
		if err := w.env.Step(action, &e.step); err != nil {
			return err
		}
		if err := w.account(e, record); err != nil {
			return err
		}
	}
	w.finish(e, index)
	return nil
}

// begin makes e the job's episode with the given index, ready for its Reset.
func (w *worker) begin(e *episode, index int) {
	e.number = w.job.first + int64(index)
	e.envStream, e.policyStream = w.envRoot.Derive(uint64(e.number)), w.policyRoot.Derive(uint64(e.number))
	e.step, e.time, e.total, e.weight = env.TimeStep{}, 0, 0, 1
}

// decide returns the next action as the environment gets it, and its record if
// one is kept.
func (w *worker) decide(e *episode) (action env.Action, record *env.Record, err error) {
	if err := w.checkObservation(&e.step); err != nil {
		return action, nil, err
	}
	if lookup := w.job.lookup; lookup != nil && e.step.Allowed == nil {
		action.Index = lookup.draw(e.step.Observation.Index, &e.policyStream)
	} else if action, err = w.actor.Act(&e.step, &e.policyStream); err != nil {
		return action, nil, err
	}
	if e.record != nil {
		record = e.record.Add(&e.step, action, w.job.vectors)
	}
	e.step.Reward = 0
	action, err = w.admit(e, action)
	return action, record, err
}

// account books the step that the environment has taken.
func (w *worker) account(e *episode, record *env.Record) error {
	step := &e.step
	if record != nil {
		record.Reward = step.Reward
	}
	e.total += e.weight * step.Reward
	e.weight *= w.spec.Discount
	if math.IsNaN(e.total - e.total) {
		return fmt.Errorf("the reward is %v; rewards and their sum must be finite", step.Reward)
	}
	e.time++
	step.Time, step.Return = e.time, e.total
	if e.time == w.spec.Horizon {
		step.Truncated = !step.Terminated
	} else if e.time == env.MaxHorizon && !step.Done() {
		return fmt.Errorf("the episode has not ended after %d steps; give the environment a horizon", e.time)
	}
	return nil
}

func (w *worker) finish(e *episode, index int) {
	w.steps += int64(e.time)
	if e.record != nil {
		e.record.End(&e.step)
	} else {
		w.job.returns[index] = e.total
	}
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
func (w *worker) admit(e *episode, a env.Action) (env.Action, error) {
	space := &w.spec.Action
	if space.Count > 0 {
		if uint(a.Index) >= uint(space.Count) || !e.step.Allows(a.Index) {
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
