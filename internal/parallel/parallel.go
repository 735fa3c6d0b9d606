// Package parallel shares numbered jobs among goroutines.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Each calls do for 0 to n-1 on the given number of workers, or on all cores for
// 0. It stops at the first error, and returns it.
func Each(ctx context.Context, workers, n int, do func(ctx context.Context, i int) error) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	var next atomic.Int64
	var group sync.WaitGroup
	for range min(workers, n) {
		group.Go(func() {
			for i := int(next.Add(1)) - 1; i < n && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				if err := do(ctx, i); err != nil {
					stop(err)
				}
			}
		})
	}
	group.Wait()
	return context.Cause(ctx)
}

// InOrder is [Each] with the outcome of a plain loop, whatever the number of workers: it
// returns the lowest i that failed, and its error, once all before it are done. One worker
// is the caller's own goroutine.
func InOrder(workers, n int, do func(i int) error) (failed int, err error) {
	var next atomic.Int64
	errs := make([]error, n)
	work := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			if errs[i] = do(i); errs[i] != nil {
				next.Store(int64(n))
			}
		}
	}
	if workers = min(workers, n); workers <= 1 {
		work()
	} else {
		var group sync.WaitGroup
		for range workers {
			group.Go(work)
		}
		group.Wait()
	}
	for i, err := range errs {
		if err != nil {
			return i, err
		}
	}
	return 0, nil
}

type lentKey struct{}

// Lend returns a context that offers workers to a callee whose interface has no place for them.
// The callee may run only its own code on them: a user's may not be safe for concurrent use.
func Lend(ctx context.Context, workers int) context.Context {
	if max(workers, 1) == Lent(ctx) {
		return ctx // a further layer would slow each look at Err
	}
	return context.WithValue(ctx, lentKey{}, workers)
}

// Lent returns the workers that [Lend] offered, or else 1.
func Lent(ctx context.Context) int {
	workers, _ := ctx.Value(lentKey{}).(int)
	return max(workers, 1)
}
