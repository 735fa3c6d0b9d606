package offpolicy

import (
	"context"
	"math"

	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// logGap is what can be told of support without weights: the target's mean mass, over the
// logged steps that it could reach, on actions that the log lacks.
type logGap struct {
	share   float64
	example string
}

// findLogGap is for a log that is aligned with the target.
func findLogGap(ctx context.Context, log *Log, target policy.Policy) (*logGap, error) {
	if target.Spec().Observation.Dim() == 0 {
		log = log.withoutStateVector()
	}
	log, actor := log.prefetching(target), target.Actor()
	gaps := newSupport(log, target.Spec(), actor)
	if gaps == nil {
		return &logGap{}, nil
	}
	reached := 0
	goesOn := func(c *cursor) (float64, error) {
		if reached++; log.spec.Horizon == 1 || !log.rows.HasActions {
			return 0, nil
		}
		logarithm, err := actor.LogProbability(&c.step, c.action)
		if !math.IsInf(logarithm, -1) {
			logarithm = 0
		}
		return logarithm, err
	}
	c := log.cursor()
	for e := range log.Episodes() {
		if e%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if _, err := weighEpisode(c, e, gaps, goesOn); err != nil {
			return nil, err
		}
	}
	missing, example := gaps.gap()
	return &logGap{math.Exp(missing.log()) / float64(reached), example}, nil
}

func (g *logGap) diagnose(log *Log, measures []riskmeasures.Measure) Diagnostics {
	d := undiagnosed(log.Episodes(), measures)
	if d.add(log.caveatsFor(nil, nil)...); log.spec.Horizon == 1 { // only then is a step an episode
		d.Unsupported = g.share
	}
	if g.share >= leastUnreported {
		d.CannotTell = g.share >= 0.5
		d.warn(warning.NoOverlap, "%sa gap in support: at about %.3g%% of the logged steps the target takes an action that the log never has in that state, such as %s; "+
			"the values know nothing of what follows it, so log episodes that take it", d.verdict(), 100*g.share, g.example)
	}
	return d
}
