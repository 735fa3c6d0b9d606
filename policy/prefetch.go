package policy

import (
	"iter"

	"github.com/riskgym/riskgym/env"
)

// Prefetcher is a [Policy] for which each question is costly, as in another program,
// and many at once cost little more.
type Prefetcher interface {
	Policy

	// Prefetch says that its actors are about to be asked for the probabilities at
	// these steps, up to some tens of thousands. It changes no answer and no error.
	Prefetch(steps iter.Seq[*env.TimeStep])
}

// Prefetch tells a [Prefetcher] of the steps of a batch. For any other policy it does nothing.
func Prefetch(p Policy, batch *env.Trajectories) {
	if costly, ok := p.(Prefetcher); ok {
		costly.Prefetch(func(yield func(*env.TimeStep) bool) {
			var step env.TimeStep
			for i := range batch.Steps {
				if batch.At(i, &step); !yield(&step) {
					return
				}
			}
		})
	}
}
