package rollout

import (
	"math"

	"github.com/riskgym/riskgym/env"
)

// plainRun is the most steps that runPlainSteps takes without a look at the context.
const plainRun = 64

// runPlainSteps takes the steps of the worker's own episode for as long as they
// are plain: no mask, an index in range, and a finite return. The general loop's
// calls and rare cases cost more than a cheap step does. Whatever else comes up
// is left to that loop, which handles or reports it.
//
// All state is reached through w, as the compiler saves locals around each call.
func (w *worker) runPlainSteps() error {
	e := &w.own
	w.pause = min(e.time+plainRun, w.horizon)
	for e.step.Allowed == nil && uint(e.step.Observation.Index) < w.indexes && !e.step.Done() {
		index := e.step.Observation.Index
		action := w.lookup.draw(index, &e.policyStream)
		e.step.Reward = 0
		if err := w.env.Step(env.Action{Index: action}, &e.step); err != nil {
			return err
		}
		if e.record != nil {
			e.record.Steps = append(e.record.Steps, env.Record{
				Index: int32(index), Action: int32(action), Time: int32(e.time), Return: e.total, Reward: e.step.Reward,
			})
		}
		time, total := e.time+1, e.total+e.weight*e.step.Reward
		if time == w.pause || math.IsNaN(total-total) {
			return w.account(e, nil)
		}
		e.time, e.total, e.weight = time, total, e.weight*w.spec.Discount
		e.step.Time, e.step.Return = time, total
	}
	return nil
}
