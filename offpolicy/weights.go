package offpolicy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/offpolicy/internal/logfile"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// ErrNoSupport is the cause when the target would have run no episode of the log.
var ErrNoSupport = errors.New("the log cannot tell how the policy does: every episode has weight 0")

const (
	maxLogWeight    = 300  // past it, squares of weights near the limits of a float64
	leastUnreported = 1e-6 // a smaller gap in support gives no warning

	maxProbabilities = 4_000_000_000
)

// Config chooses an importance-sampling estimator.
type Config struct {
	// Normalize divides the weights by their sum, which is weighted importance
	// sampling. Otherwise each of n episodes has mass ρ/n, which is unbiased for
	// the mean and usually noisier.
	Normalize bool

	// PerDecision weighs each reward by the steps up to it alone, as in Precup,
	// Sutton and Singh, "Eligibility Traces for Off-Policy Policy Evaluation"
	// (2000). It estimates only the mean.
	PerDecision bool

	// Clip, unless it is 0, is the largest weight. It trades variance for a bias
	// that no interval includes.
	Clip float64
}

// DefaultConfig returns weighted importance sampling of whole episodes.
func DefaultConfig() Config { return Config{Normalize: true} }

// Validate returns an error that names the first fault of c.
func (c Config) Validate() error {
	if c.Clip != 0 && !(c.Clip >= 1) {
		return fmt.Errorf("clip is %v; it must be at least 1, the mean weight, or 0 for no clipping", c.Clip)
	}
	return nil
}

// Weights holds each episode's return and importance weight,
//
//	ρ = Π target(action | step) / propensity.
type Weights struct {
	config   Config
	episodes riskmeasures.Sample
	terms    []float64 // of the per-decision mean
	shift    float64   // the true weights are exp(shift) times those in episodes

	ratios stepRatios

	clipped              int
	removed, unsupported float64 // shares of the mass
	gap                  string  // an example of it
	overlap              overlap
	propensities         *PropensityFit
	caveats              warning.List
}

// ratios gives the logarithm of target over propensity at a cursor.
type ratios func(*cursor) (float64, error)

// Weigh weighs the log's episodes for a target policy, which it aligns first.
func Weigh(ctx context.Context, log *Log, target policy.Policy, config Config) (*Weights, error) {
	if log == nil || target == nil {
		return nil, errors.New("offpolicy: weighing needs a log and a target policy")
	}
	log, err := log.Align(target)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(policy.Check(target, log.Spec()), log.checkWork(target.Spec())); err != nil {
		return nil, err
	}
	if target.Spec().Observation.Dim() == 0 {
		log = log.withoutStateVector()
	}
	log, actor := log.prefetching(target), target.Actor()
	ratio := ratiosOf(log, target.Spec(), actor)
	w, err := weigh(ctx, log, config, newSupport(log, target.Spec(), actor), ratio)
	if err != nil {
		return nil, err
	}
	if w.overlap, err = overlapOf(ctx, log, actor, ratio); err != nil {
		return nil, err
	}
	return w, nil
}

// checkWork refuses a log on which the target would list too many probabilities.
func (l *Log) checkWork(reads policy.Spec) error {
	asked := l.Steps()
	if n := l.situations(reads); n > 0 && (len(l.rows.Allowed) == 1 || l.pairs(reads) > 0) {
		asked = n
	}
	if l.rows.HasActions && asked*reads.Action.Count > maxProbabilities {
		return limit.Errorf("%d steps of %d actions are past the limit of %d probabilities; give the target's probability of each logged action in a column",
			l.Steps(), reads.Action.Count, maxProbabilities)
	}
	return nil
}

// pairs is like situations, for pairs of a situation and an action.
func (l *Log) pairs(reads policy.Spec) int {
	if n := l.situations(reads) * reads.Action.Count; n <= l.Steps()/8 {
		return n
	}
	return 0
}

// withoutStateVector returns a view of the log that is quicker to walk through.
func (l *Log) withoutStateVector() *Log {
	view, rows := *l, *l.rows
	view.rows, view.shown, rows.StateVector = &rows, nil, nil
	return &view
}

// ratiosOf returns an actor's ratios. One that reads at most the state's index and
// the mask is asked once for each action there, which spares a logarithm at every step.
func ratiosOf(log *Log, reads policy.Spec, actor policy.Actor) ratios {
	actions := reads.Action.Count
	pairs := log.pairs(reads)
	if pairs == 0 {
		return func(c *cursor) (float64, error) {
			logarithm, err := actor.LogProbability(&c.step, c.action)
			return logarithm - log.rows.LogPropensities.At(c.row), err
		}
	}
	known := slices.Repeat([]float64{math.NaN()}, pairs)
	return func(c *cursor) (_ float64, err error) {
		logarithm := &known[c.situation()*actions+c.action.Index]
		if math.IsNaN(*logarithm) {
			*logarithm, err = actor.LogProbability(&c.step, c.action)
		}
		return *logarithm - log.rows.LogPropensities.At(c.row), err
	}
}

// WeighColumn is like [Weigh] for a target whose probability of each logged action
// is in a column, one of [ReadConfig.Targets].
func WeighColumn(ctx context.Context, log *Log, name string, config Config) (*Weights, error) {
	target, ok := log.rows.Targets[name]
	if !ok {
		return nil, fmt.Errorf("offpolicy: the column %q was not read; list it in ReadConfig.Targets", name)
	}
	return weigh(ctx, log, config, nil, func(c *cursor) (float64, error) {
		return target.At(c.row) - log.rows.LogPropensities.At(c.row), nil
	})
}

func weigh(ctx context.Context, log *Log, config Config, gaps gapFinder, ratio ratios) (*Weights, error) {
	if err := cmp.Or(config.Validate(), log.needPropensities()); err != nil {
		return nil, err
	}
	returns, logs := make([]float64, log.Episodes()), make([]float64, log.Episodes())
	c, steps := log.cursor(), stepRatios{}
	counted := steps.counting(ratio)
	for e := range logs {
		if e%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		var err error
		if logs[e], err = weighEpisode(c, e, gaps, counted); err != nil {
			return nil, err
		}
		returns[e] = c.total
	}
	w := &Weights{config: config, ratios: steps, unsupported: math.NaN(), propensities: log.PropensityFit()}
	var total logSum
	for _, logarithm := range logs {
		total.add(logarithm)
	}
	if gaps != nil {
		if s, ok := gaps.(*support); ok {
			w.ratios.lacking = s.lacking
		}
		var missing logSum
		missing, w.gap = gaps.gap()
		w.unsupported = 1 / (1 + math.Exp(total.log()-missing.log()))
	}
	if total.scaled == 0 {
		example := ""
		if w.gap != "" {
			example = ", such as " + w.gap
		}
		return nil, fmt.Errorf("%w; log a policy that also takes the target's actions%s", ErrNoSupport, example)
	}
	w.clip(logs, total.log())
	if err := w.exponentiate(returns, logs); err != nil {
		return nil, err
	}
	w.episodes.Clusters, w.episodes.Serial = log.rows.Clusters, log.rows.Serial
	if !config.PerDecision {
		w.caveats = log.caveatsFor(returns, logs)
		return w, nil
	}
	var err error
	if w.terms, err = perDecision(ctx, log, config, ratio); err != nil {
		return nil, err
	}
	w.caveats = log.caveatsFor(w.terms, nil)
	return w, nil
}

// weighEpisode returns an episode's log-weight, and leaves c at its end. The
// target is not asked about steps that it could not have reached.
func weighEpisode(c *cursor, episode int, gaps gapFinder, ratio ratios) (logWeight float64, _ error) {
	for c.start(episode); c.next(); {
		if math.IsInf(logWeight, -1) {
			continue
		}
		if gaps != nil {
			if err := gaps.visit(c, logWeight); err != nil {
				return 0, err
			}
		}
		r, err := ratio(c)
		if err != nil {
			return 0, err
		}
		logWeight += r
	}
	if !finite(c.total) || math.IsNaN(logWeight) || math.IsInf(logWeight, 1) {
		return 0, fmt.Errorf("episode %d in order of id has the return %v and the weight %v; both must be finite", episode+1, c.total, math.Exp(logWeight))
	}
	return logWeight, nil
}

// logClip returns the largest log-weight that clipping leaves.
func (c Config) logClip() float64 {
	if c.Clip == 0 {
		return math.Inf(1)
	}
	return math.Log(c.Clip)
}

func (w *Weights) clip(logs []float64, logTotal float64) {
	most := w.config.logClip()
	for i, logarithm := range logs {
		if logarithm > most+logfile.Rounding {
			w.clipped++
			w.removed += math.Exp(logarithm-logTotal) - math.Exp(most-logTotal)
			logs[i] = most
		}
	}
}

// exponentiate turns logs into weights in place.
func (w *Weights) exponentiate(returns, logs []float64) error {
	if largest := slices.Max(logs); math.Abs(largest) > maxLogWeight {
		if !w.config.Normalize {
			return fmt.Errorf("the largest weight is about 1e%.0f, of which plain importance sampling makes nothing; normalise the weights (wis)", largest/math.Ln10)
		}
		w.shift = largest
	}
	for i := range logs {
		logs[i] = math.Exp(logs[i] - w.shift)
	}
	w.episodes = riskmeasures.Sample{Values: returns, Weights: logs, Weighting: riskmeasures.Unnormalized}
	if w.config.Normalize {
		w.episodes.Weighting = riskmeasures.Importance
	}
	return nil
}

// Sample returns the weighted returns in the log's order, which the caller must not
// change. Every estimate from it has the caveats of [Weights.Diagnose].
//
// With [Config.PerDecision] it holds equal terms instead, whose mean and standard error
// are those of the estimate. It is then MeanOnly, so any other measure of it is refused.
func (w *Weights) Sample() riskmeasures.Sample {
	if w.config.PerDecision {
		return riskmeasures.Sample{Values: w.terms, MeanOnly: true, Clusters: w.episodes.Clusters, Serial: w.episodes.Serial, Origin: origin{Weights: w}}
	}
	sample, from := w.episodes, origin{Weights: w}
	if w.Rescaled() {
		from.noBand = errors.New("the log cannot tell: the weights are too extreme for a band interval; log a policy closer to the target")
	}
	sample.Origin = from
	return sample
}

// Rescaled reports whether the weights are too extreme for a float64, so that the
// sample holds only their proportions. Bounds that need true weights do not hold.
func (w *Weights) Rescaled() bool { return w.shift != 0 }

// Diagnose describes the weights of whole episodes, after any clipping.
func (w *Weights) Diagnose(measures ...riskmeasures.Measure) Diagnostics {
	return w.diagnose(riskmeasures.Distribution{}, measures...)
}

// diagnose is Diagnose for a caller who may have the distribution, which spares a sort.
func (w *Weights) diagnose(returns riskmeasures.Distribution, measures ...riskmeasures.Measure) Diagnostics {
	d := w.withSupport(diagnose(w.episodes, math.Exp(w.shift), returns, measures))
	w.warnOfMeanWeight(&d)
	return d
}

// DiagnoseSupport is like Diagnose, for an estimator that does not use the weights:
// it gives the same figures, but no warning or verdict on their spread.
func (w *Weights) DiagnoseSupport(measures ...riskmeasures.Measure) Diagnostics {
	d := w.Diagnose(measures...)
	d.Caveats, d.Warnings, d.CannotTell = nil, nil, false
	return w.withSupport(d)
}

func (w *Weights) withSupport(d Diagnostics) Diagnostics {
	d.add(w.caveats...)
	d.Propensities = w.propensities
	if !w.overlap.report(&d, w.unsupported) && w.unsupported >= leastUnreported {
		verdict := ""
		if d.Unsupported >= 0.5 && !d.CannotTell {
			d.CannotTell = true
			verdict = d.verdict()
		}
		d.warn(warning.NoOverlap, "%sa gap in support: about %.3g%% of the target's episodes take an action that the log never has in that state, such as %s; "+
			"the values know nothing of what follows it, so log episodes that take it", verdict, 100*d.Unsupported, w.gap)
	}
	if w.clipped > 0 {
		d.warn(warning.Approximate, "clipping at %v cut %d of %d weights and %.3g%% of their sum; the intervals leave out this bias, so compare with a higher clip",
			w.config.Clip, w.clipped, d.Samples, 100*w.removed)
	}
	return d
}
