package offpolicy

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// boxSupport finds the target's mass beyond those edges of a box of actions that the
// log never passes. A Gaussian has some there, and a uniform logging policy has none.
// It draws one action at each step, from a fixed stream.
type boxSupport struct {
	actor     policy.Actor
	stream    *rng.Stream
	low, high []float64 // infinite where the log passes the edge

	missing logSum
	first   string // the first edge that the target passed
}

// newBoxSupport returns nil if the log passes every edge.
func newBoxSupport(l *Log, actor policy.Actor) gapFinder {
	box, bounded := l.spec.Action, false
	s := &boxSupport{actor: actor, stream: rng.New(1)}
	for j := range l.rows.ActionVector {
		low, high := box.Low[j], box.High[j]
		for row := range l.rows.All {
			if x := l.rows.ActionVector[j].At(row); x < low {
				low = math.Inf(-1)
			} else if x > high {
				high = math.Inf(1)
			}
		}
		s.low, s.high, bounded = append(s.low, low), append(s.high, high), bounded || finite(low) || finite(high)
	}
	if !bounded {
		return nil
	}
	return s
}

func (s *boxSupport) visit(c *cursor, logWeight float64) error {
	action, err := s.actor.Act(&c.step, s.stream)
	if err != nil {
		return err
	}
	for j, x := range action.Vector {
		side, edge := "below", s.low[j]
		if x > s.high[j] {
			side, edge = "above", s.high[j]
		} else if x >= edge {
			continue
		}
		if s.missing.add(logWeight); s.first == "" {
			s.first = fmt.Sprintf("action_%d %s %v before clipping", j, side, edge)
		}
		break
	}
	return nil
}

func (s *boxSupport) gap() (logSum, string) { return s.missing, s.first }
