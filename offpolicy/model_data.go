package offpolicy

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

const (
	modelEnd = -1 // the next state of an episode's last step
	modelAny = -1 // the time or action of a cell that pools them
	noFold   = -1 // the fold held out of a model that is fitted to everything
)

// modelStepBytes is what a step takes of the memory budget, with the lists and tallies that hold it.
const modelStepBytes = 250

// These limits hold whatever the [ModelConfig].
const (
	maxModelChoices = 500_000_000 // steps times actions
	maxModelTallies = 500_000     // cells with steps
	maxModelLayers  = 10_000_000  // states times the larger of times and actions
)

// modelStep is a logged step.
type modelStep struct {
	episode, state, action, next int32
	fold                         int32
	sofar, reward                float64 // sofar is the return before the step
	before, after                float64 // products of the ratios without and with this step's
}

// modelCell names the steps whose outcomes are counted together.
type modelCell struct{ time, index, action int32 }

// modelData is a log arranged for fitting models.
type modelData struct {
	config   ModelConfig
	spec     env.Spec
	target   policy.Policy
	robust   bool
	episodes int

	states    []env.TimeStep // each distinct index and mask
	steps     []modelStep
	byTime    [][]int32
	discounts []float64 // by time
	cells     map[modelCell]*[]int32
}

// alignTabular returns the log in the target's terms, if a table can describe both.
func alignTabular(ctx context.Context, log *Log, target policy.Policy) (*Log, error) {
	budget := limit.Memory(ctx)
	switch most := min(budget.Bytes/modelStepBytes, math.MaxInt32); {
	case log.Episodes() < 2:
		return nil, errors.New("offpolicy: dm and dr need at least 2 episodes")
	case int64(log.Steps()) > most:
		return nil, fmt.Errorf("%w: it has %d steps, and in %d MiB of memory the limit is %d; %s, or use a sample of its episodes, or wis",
			errModelSize, log.Steps(), budget.Bytes>>20, most, budget.Raise)
	}
	if _, ok := target.Actor().(policy.Chooser); !ok {
		return nil, errNoChooser
	}
	log, err := log.Align(target)
	if err != nil {
		return nil, err
	}
	if actions := log.spec.Action.Count; log.Steps()*actions > maxModelChoices {
		return nil, fmt.Errorf("%w: %d steps times %d actions are past the limit of %d; merge actions, or use wis", errModelSize, log.Steps(), actions, maxModelChoices)
	}
	return log, policy.Check(target, log.Spec())
}

func readModelData(ctx context.Context, log *Log, target policy.Policy, config ModelConfig, robust bool) (*modelData, error) {
	d := &modelData{
		config: config, spec: log.Spec(), target: target, robust: robust,
		steps: make([]modelStep, 0, log.Steps()), cells: map[modelCell]*[]int32{},
	}
	reader := modelReader{
		modelData: d, actor: target.Actor(), numbers: map[string]int32{},
		folds: rng.New(config.Seed), readsVector: target.Spec().Observation.Dim() > 0,
	}
	if log.dependent() {
		var err error
		if reader.places, reader.edges, err = log.folds(config.Folds, config.Seed); err != nil && robust {
			return nil, err
		}
	}
	err := log.prefetching(target).Each(func(episode *env.Trajectories, logPropensities []float64) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return reader.add(episode, logPropensities)
	})
	if err != nil {
		return nil, err
	}
	return d, d.group(ctx)
}

type modelReader struct {
	*modelData
	actor       policy.Actor
	numbers     map[string]int32
	folds       *rng.Stream
	places      []int32 // with edges, the folds of a log whose episodes depend on each other
	edges       []int
	readsVector bool
	key         []byte
	step        env.TimeStep
}

func (r *modelReader) add(episode *env.Trajectories, logPropensities []float64) error {
	fold, sofar, weight, logWeight := int32(r.folds.IntN(r.config.Folds)), 0.0, 1.0, 0.0
	if r.places != nil {
		fold = int32(sort.SearchInts(r.edges, int(r.places[r.episodes])+1) - 1)
	}
	for t, record := range episode.Steps {
		if t == len(r.byTime) {
			r.byTime, r.discounts = append(r.byTime, nil), append(r.discounts, 1)
			if t > 0 {
				r.discounts[t] = r.discounts[t-1] * r.spec.Discount
			}
		}
		action := episode.At(t, &r.step)
		state, err := r.number()
		if err != nil {
			return err
		}
		if len(r.states)*max(len(r.byTime), r.spec.Action.Count) > maxModelLayers || len(r.states) > maxModelTallies {
			return fmt.Errorf("%w: it has over %d states, %d actions and %d times, and the limit is %d states, or %d states times either; merge states, or use wis",
				errModelSize, len(r.states)-1, r.spec.Action.Count, r.spec.Horizon, maxModelTallies, maxModelLayers)
		}
		before := weight
		if r.robust && weight > 0 {
			logProbability, err := r.actor.LogProbability(&r.step, action)
			if err != nil {
				return fmt.Errorf("offpolicy: the target at step %d of the log's episode number %d: %w", t, r.episodes+1, err)
			}
			logWeight += logProbability - logPropensities[t]
			// Beyond this, rounding in the weighted terms swamps the model's.
			if weight = math.Exp(logWeight); !(weight < 1e12) {
				return fmt.Errorf("offpolicy: the log's episode number %d has weight %.3g at step %d, which is too large for dr; check the propensities, or use dm or wis", r.episodes+1, weight, t)
			}
		}
		if t > 0 {
			r.steps[len(r.steps)-1].next = state
		}
		r.byTime[t] = append(r.byTime[t], int32(len(r.steps)))
		r.steps = append(r.steps, modelStep{int32(r.episodes), state, record.Action, modelEnd, fold, sofar, record.Reward, before, weight})
		sofar += r.discounts[t] * record.Reward
	}
	r.episodes++
	return nil
}

// number returns the number of the current step's state.
func (r *modelReader) number() (int32, error) {
	seen := r.step.Observation
	r.key = binary.AppendUvarint(r.key[:0], uint64(seen.Index))
	for action, allowed := range r.step.Allowed {
		if !allowed {
			r.key = binary.AppendUvarint(r.key, uint64(action))
		}
	}
	if !r.readsVector {
		seen.Vector = nil
	}
	state, ok := r.numbers[string(r.key)]
	if !ok {
		state = int32(len(r.states))
		r.numbers[string(r.key)] = state
		seen.Vector = slices.Clone(seen.Vector)
		r.states = append(r.states, env.TimeStep{Observation: seen, Allowed: slices.Clone(r.step.Allowed)})
	}
	if !slices.EqualFunc(seen.Vector, r.states[state].Observation.Vector, nearlySame) {
		return 0, fmt.Errorf("offpolicy: the target reads the observation's vector, which varies within state %q, so dm and dr cannot run it in a table; use wis", r.spec.Observation.Label(seen.Index))
	}
	return state, nil
}

// group lists the steps of each cell. A step at the time limit says nothing of its
// next state, so it stays out of the cells that pool times.
func (d *modelData) group(ctx context.Context) error {
	add := func(cell modelCell, step int32) {
		list := d.cells[cell]
		if list == nil {
			list = new([]int32)
			d.cells[cell] = list
		}
		*list = append(*list, step)
	}
	for t, steps := range d.byTime {
		if err := ctx.Err(); err != nil {
			return err
		}
		for _, i := range steps {
			if len(d.cells) > maxModelTallies {
				return fmt.Errorf("%w: it has more than the limit of %d combinations of a time, a state and an action; merge states, fit one table for all times, or use wis", errModelSize, maxModelTallies)
			}
			index, action := int32(d.states[d.steps[i].state].Observation.Index), d.steps[i].action
			if t == d.last() || !d.config.Stationary {
				add(modelCell{int32(t), index, action}, i)
			}
			if t == d.last() {
				add(modelCell{int32(t), index, modelAny}, i)
			} else {
				add(modelCell{modelAny, index, action}, i)
				add(modelCell{modelAny, index, modelAny}, i)
			}
		}
	}
	return nil
}

// last returns the time of the longest episode's last step.
func (d *modelData) last() int { return len(d.byTime) - 1 }
