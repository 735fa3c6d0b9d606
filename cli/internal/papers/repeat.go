package papers

import (
	"context"
	"runtime"
	"sync"

	"github.com/riskgym/riskgym/rng"
)

// repeat calls run n times in parallel, and returns the results in order or the
// first error. The seed of call i depends on o.Seed and i alone, so two calls of
// repeat are paired. Each run should use one worker.
func repeat[T any](ctx context.Context, o Options, n int, run func(ctx context.Context, i int, seed uint64) (T, error)) ([]T, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	workers := o.Workers
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	indexes := make(chan int, n)
	for i := range n {
		indexes <- i
	}
	close(indexes)

	var (
		results = make([]T, n)
		group   sync.WaitGroup
		mutex   sync.Mutex // guards done and o.Progress
		done    int
	)
	for range min(workers, n) {
		group.Go(func() {
			for i := range indexes {
				if ctx.Err() != nil {
					return
				}
				var err error
				if results[i], err = run(ctx, i, rng.New(o.Seed, uint64(i)).Uint64()); err != nil {
					stop(err)
					return
				}
				mutex.Lock()
				if done++; o.Progress != nil {
					o.Progress(done, n)
				}
				mutex.Unlock()
			}
		})
	}
	group.Wait()
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	return results, nil
}
