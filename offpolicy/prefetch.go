package offpolicy

import (
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// prefetching returns a view of the log whose cursors tell the target of the steps
// ahead, if it gains from that.
func (l *Log) prefetching(target policy.Policy) *Log {
	view := *l
	view.asked, _ = target.(policy.Prefetcher)
	return &view
}

// prefetch tells the target of whole episodes from this one on.
func (c *cursor) prefetch(episode int) {
	const steps = 16_384
	ahead := c.log.prefetching(nil).cursor()
	c.prefetched = episode + 1
	c.log.asked.Prefetch(func(yield func(*env.TimeStep) bool) {
		for n := 0; n < steps && episode < c.log.Episodes(); episode++ {
			for ahead.start(episode); ahead.next(); n++ {
				if !yield(&ahead.step) {
					return
				}
			}
			c.prefetched = episode + 1
		}
	})
}
