package papers

import (
	"context"
	"sync"

	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/rng"
)

// repeat calls run n times in parallel, and returns the results in order or the
// first error. The seed of call i depends on o.Seed and i alone, so two calls of
// repeat are paired. Each run should use one worker.
func repeat[T any](ctx context.Context, o Options, n int, run func(ctx context.Context, i int, seed uint64) (T, error)) ([]T, error) {
	results, done := make([]T, n), 0
	var mutex sync.Mutex // guards done and o.Progress
	err := parallel.Each(ctx, o.Workers, n, func(ctx context.Context, i int) (err error) {
		if results[i], err = run(ctx, i, rng.New(o.Seed, uint64(i)).Uint64()); err != nil {
			return err
		}
		mutex.Lock()
		defer mutex.Unlock()
		if done++; o.Progress != nil {
			o.Progress(done, n)
		}
		return nil
	})
	return results, err
}
