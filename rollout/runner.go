// Package rollout runs episodes in parallel.
//
// Episode i draws from two streams derived from the seed and i, one for the
// environment and one for the policy, and results are gathered by episode
// number. So they are bit-identical for any number of workers, and two policies
// that run the same episode numbers meet the same random numbers.
package rollout

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// Holdout is an episode number that training never reaches. Episodes from it on
// are fresh ones on which to score what was learned.
const Holdout int64 = 1 << 62

// maxKept is the most episodes whose results one call holds in memory.
const maxKept = 500_000_000

// Config sets up a [Runner].
type Config struct {
	Seed    uint64
	Workers int // 0 uses all cores
}

// DefaultConfig returns seed 1 on all cores.
func DefaultConfig() Config { return Config{Seed: 1} }

// Runner runs numbered episodes of one problem. It is not safe for concurrent use.
type Runner struct {
	config  Config
	spec    env.Spec
	factory func() (env.Env, error)
	envs    []copies // for each worker that has been needed so far
	model   env.Model
	caveats warning.List

	// mayCopy says whether a worker may have more than one plain environment. A sole
	// worker may not: it is how a program runs environments that share state.
	mayCopy bool

	position        int64
	episodes, steps int64
	limit           int64 // the value that episodes may not pass

	blocks []block // reused between calls
	batch  env.Trajectories
	spare  [][]*env.Trajectories // for each worker, the empty records of its lanes

	groups []*group // of Continue
	lanes  []Lane   // where their environments stand; nil once anything else has used those
}

// New returns a runner whose next episode is number 0. The context is passed to
// the factory, now and when further workers start. Close the runner after use.
func New(ctx context.Context, factory env.Factory, config Config) (*Runner, error) {
	if config.Workers < 0 {
		return nil, fmt.Errorf("rollout: workers is %d; it must not be negative", config.Workers)
	}
	if config.Workers == 0 {
		config.Workers = runtime.GOMAXPROCS(0)
	}
	r := &Runner{config: config, limit: math.MaxInt64, factory: func() (env.Env, error) { return factory(ctx) }}
	e, err := r.newEnv()
	if err != nil {
		return nil, err
	}
	r.envs, r.mayCopy = []copies{{e}}, config.Workers > 1
	r.spare = [][]*env.Trajectories{nil}
	r.model, _ = e.(env.Model)
	if err := r.readSpec(e); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *Runner) newEnv() (_ env.Env, err error) {
	defer catch("making the environment", &err)
	return r.factory()
}

func (r *Runner) readSpec(e env.Env) (err error) {
	defer catch("making the environment", &err)
	r.spec, r.caveats = e.Spec(), env.Caveats(e)
	if err := r.spec.Validate(); err != nil {
		return fmt.Errorf("the environment's Spec: %w", err)
	}
	return nil
}

// catch, deferred, turns a panic into an error.
func catch(doing string, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%s: panic: %v", doing, cause)
	}
}

// Close closes every environment that is an io.Closer.
func (r *Runner) Close() error {
	var errs []error
	for _, e := range slices.CompactFunc(slices.Concat(r.envs...), same) {
		if closer, ok := e.(io.Closer); ok {
			errs = append(errs, closer.Close())
		}
	}
	r.envs = nil
	return errors.Join(errs...)
}

// Spec describes the problem.
func (r *Runner) Spec() env.Spec { return r.spec }

// Caveats returns the environment's reasons to doubt what is measured in it.
func (r *Runner) Caveats() warning.List { return r.caveats }

// Seed returns the seed from which episodes are derived.
func (r *Runner) Seed() uint64 { return r.config.Seed }

// Model returns the environment's model, if it has one.
func (r *Runner) Model() (env.Model, bool) { return r.model, r.model != nil }

// Position returns the number of the next episode.
func (r *Runner) Position() int64 { return r.position }

// SetPosition sets the number of the next episode. Going back to an earlier
// position runs another policy on common random numbers.
func (r *Runner) SetPosition(episode int64) { r.position = episode }

// Episodes returns how many episodes the runner has run, repeats included.
func (r *Runner) Episodes() int64 { return r.episodes }

// Steps returns how many steps those episodes had.
func (r *Runner) Steps() int64 { return r.steps }

// Limit makes the runner refuse to run more than n further episodes, until the
// returned function is called.
func (r *Runner) Limit(n int) (lift func()) {
	before := r.limit
	r.limit = r.episodes + min(int64(n), before-r.episodes)
	return func() { r.limit = before }
}

// Returns runs the next n episodes, and keeps only their returns.
func (r *Runner) Returns(ctx context.Context, p policy.Policy, n int) ([]float64, error) {
	if err := r.check(p, n); err != nil {
		return nil, err
	}
	j := r.newJob(ctx, p, n)
	j.returns = make([]float64, n)
	if err := r.run(ctx, j); err != nil {
		return nil, err
	}
	return j.returns, nil
}

// Distribution runs the next n episodes, and gives the distribution of their returns.
func (r *Runner) Distribution(ctx context.Context, p policy.Policy, n int) (riskmeasures.Distribution, error) {
	returns, err := r.Returns(ctx, p, n)
	if err != nil {
		return riskmeasures.Distribution{}, err
	}
	return riskmeasures.FromSamples(returns)
}

// Collect runs the next n episodes, and keeps each step with as much of its
// observation as p reads. The runner reuses the result on the next Collect.
func (r *Runner) Collect(ctx context.Context, p policy.Policy, n int) (*env.Trajectories, error) {
	return r.collect(ctx, p, n, keep{vectors: p.Spec().Observation.Dim() > 0})
}

// CollectAll is like Collect, and keeps whole observations whatever p reads.
func (r *Runner) CollectAll(ctx context.Context, p policy.Policy, n int) (*env.Trajectories, error) {
	return r.collect(ctx, p, n, keep{vectors: r.spec.Observation.Dim() > 0})
}

func (r *Runner) collect(ctx context.Context, p policy.Policy, n int, keep keep) (*env.Trajectories, error) {
	if err := r.check(p, n); err != nil {
		return nil, err
	}
	j := r.newJob(ctx, p, n)
	for len(r.blocks) < j.blockCount() {
		r.blocks = append(r.blocks, block{})
	}
	j.blocks, j.keep = r.blocks[:j.blockCount()], keep
	if err := r.run(ctx, j); err != nil {
		return nil, err
	}
	if len(j.blocks) == 1 {
		return &j.blocks[0].Trajectories, nil
	}
	r.batch.Clear()
	for i := range j.blocks {
		r.batch.Append(&j.blocks[i].Trajectories)
	}
	return &r.batch, nil
}

func (r *Runner) check(p policy.Policy, n int) error {
	switch {
	case r.envs == nil:
		return errors.New("rollout: the runner is closed")
	case n < 1 || n > maxKept:
		return fmt.Errorf("rollout: asked for %d episodes; the number must be from 1 to %d", n, maxKept)
	case int64(n) > r.limit-r.episodes:
		return fmt.Errorf("rollout: asked for %d episodes, but the budget has %d left", n, r.limit-r.episodes)
	}
	return policy.Check(p, r.spec)
}
