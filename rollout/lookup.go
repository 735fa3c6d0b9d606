package rollout

import (
	"context"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// runPlainSteps does what runEpisode's loop does, for as long as a step is plain:
// it has no mask, its index is in range, and nothing but the horizon needs a look.
// The general loop's calls and rare cases cost more than a cheap step does. This
// one returns at the first other step, which runEpisode then handles or reports.
func (w *worker) runPlainSteps(e *episode, lookup *policy.Lookup) error {
	step, environment, discount, indexes := &e.step, w.env, w.spec.Discount, w.indexes
	for step.Allowed == nil && uint(step.Observation.Index) < indexes && !step.Done() {
		action := env.Action{Index: lookup.Draw(step.Observation.Index, &e.policyStream)}
		var record *env.Record
		if e.record != nil {
			record = e.record.AddPlain(step, action.Index)
		}
		step.Reward = 0
		if err := environment.Step(action, step); err != nil {
			return err
		}
		total := e.total + e.weight*step.Reward
		if time := e.time + 1; total-total == 0 && time != w.spec.Horizon && time%64 != 0 { //nolint:staticcheck // true only for a finite total
			e.time, e.total, e.weight = time, total, e.weight*discount
			step.Time, step.Return = time, total
			if record != nil {
				record.Reward = step.Reward
			}
			continue
		}
		if err := w.account(e, record); err != nil {
			return err
		}
		if w.job.cancelled.Load() {
			return context.Canceled
		}
	}
	return nil
}
