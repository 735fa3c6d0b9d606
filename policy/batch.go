package policy

import (
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/lookup"
)

// BatchActor is an [Actor] that acts in many episodes in one call.
type BatchActor interface {
	Actor

	// ActAll sets each lane's entry of Actions to what Act would draw from its
	// entries of Steps and PolicyStreams, whichever lanes share the call. It also
	// sets those of LogProbabilities, unless that is nil. The actions' vectors are
	// valid until the next call.
	ActAll(lanes []int, columns *env.Columns) error

	// BatchSize returns how many lanes make a call efficient. More than 1 says
	// that they are worth further copies of an environment that runs one episode.
	BatchSize() int
}

// rowActor is the part of a [BatchActor] that policies with rows of probabilities share.
type rowActor struct {
	reads   *Spec
	entries []float64
	table   *lookup.Table
	built   bool
}

// Lookup returns the table that draws the actions at steps without a mask, or nil
// if the policy is large or reads more than the observation's index. Package
// rollout inlines it.
func (a *rowActor) Lookup() *lookup.Table {
	if !a.built && !a.reads.SeesTime && !a.reads.SeesReturn {
		a.table, a.built = lookup.New(a.entries, a.reads.Action.Count), true
	}
	return a.table
}

func (*rowActor) BatchSize() int { return 1 }

// actAll draws from the table where it can, and otherwise asks the actor.
func (a *rowActor) actAll(actor Actor, lanes []int, c *env.Columns) (err error) {
	table, steps := a.Lookup(), c.Steps
	actions, streams := c.Actions[:len(steps)], c.PolicyStreams[:len(steps)]
	for _, i := range lanes {
		if step := &steps[i]; table != nil && step.Allowed == nil {
			actions[i].Index = table.Draw(step.Observation.Index, &streams[i])
		} else if actions[i], err = actor.Act(step, &streams[i]); err != nil {
			return err
		}
	}
	if c.LogProbabilities == nil {
		return nil
	}
	for _, i := range lanes {
		if c.LogProbabilities[i], err = actor.LogProbability(&steps[i], actions[i]); err != nil {
			return err
		}
	}
	return nil
}

func (a *fixedActor) ActAll(lanes []int, c *env.Columns) error   { return a.actAll(a, lanes, c) }
func (a *tabularActor) ActAll(lanes []int, c *env.Columns) error { return a.actAll(a, lanes, c) }
