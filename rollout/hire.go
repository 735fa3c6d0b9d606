package rollout

import (
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

const (
	// vectorLanes spreads the cost of a call thinly, and still fits the first cache.
	vectorLanes = 64

	// maxLanes bounds what a policy may ask for.
	maxLanes = 1024

	// An environment may be costly, so a policy that gains from batches gets no more
	// than maxCopies of a plain one for a worker, and maxAllCopies for all of them.
	maxCopies, maxAllCopies = 16, 64
)

// hire returns the workers for a job, each with its actor and environments.
func (r *Runner) hire(j *job) (workers []*worker, err error) {
	defer catch("starting the workers", &err)
	workers = make([]*worker, min(r.config.Workers, j.blockCount()))
	rules := newRules(r.spec, r.config.Seed, j.policy, j.keep)
	for i := range workers {
		if err := r.provide(i, 1); err != nil {
			return nil, err
		}
		workers[i] = &worker{rules: rules, job: j, seed: r.config.Seed, env: r.envs[i][0], actor: j.policy.Actor()}
	}
	j.table = tableOf(workers[0].actor)
	share := ((j.blockCount()-1)/len(workers) + 1) * j.blockSize
	for i, w := range workers {
		if sim, count := r.layout(w, &r.envs[i], share); sim != nil {
			w.lanes, w.spare = newLanes(rules, sim, w.actor, count), &r.spare[i]
		}
	}
	return workers, nil
}

// layout returns the simulator and the number of lanes for a worker's share of the
// episodes, or no simulator if it is to run solo. It may add to the worker's copies.
func (r *Runner) layout(w *worker, envs *copies, share int) (simulator, int) {
	wanted := 1
	if batch, ok := w.actor.(policy.BatchActor); ok {
		wanted = max(min(batch.BatchSize(), share, maxLanes), 1)
	}
	switch e := w.env.(type) {
	case env.Batch:
		return &slots{Batch: e}, min(max(e.Slots(), 1), share)
	case env.Vector:
		if wanted > 1 { // for a policy that acts one by one, solo is faster
			return vector{e}, min(max(wanted, vectorLanes), share)
		}
	}
	wanted = min(wanted, maxCopies, max(maxAllCopies/r.config.Workers, 1))
	for len(*envs) < wanted && r.mayCopy {
		e, err := r.newEnv()
		// Copies only add speed, so a factory that has no more is no fault.
		if r.mayCopy = err == nil; r.mayCopy {
			*envs = append(*envs, e)
		}
	}
	if wanted = min(wanted, len(*envs)); wanted > 1 {
		return *envs, wanted
	}
	return nil, 0
}

// provide makes environments until a worker has n.
func (r *Runner) provide(worker, n int) error {
	for worker == len(r.envs) || len(r.envs[worker]) < n {
		e, err := r.newEnv()
		if err != nil {
			return err
		}
		if worker == len(r.envs) {
			r.envs, r.spare = append(r.envs, nil), append(r.spare, nil)
		}
		r.envs[worker] = append(r.envs[worker], e)
	}
	return nil
}
