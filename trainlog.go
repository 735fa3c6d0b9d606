package riskgym

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// DefaultHoldOut is the share of a log that [TrainLog] keeps for scoring.
const DefaultHoldOut = 0.3

// TrainLogConfig sets up [TrainLog].
type TrainLogConfig struct {
	Options

	HoldOut float64 // the share of the episodes that score the policy; [DefaultHoldOut] if it is 0

	// EstimatePropensity estimates the propensities of the held-out episodes from those alone, in place of any that they have.
	EstimatePropensity bool
}

// The verdicts of [TrainLog], on a learned policy against the one that made its log.
const (
	Better     Verdict = "better"
	Worse      Verdict = "worse"
	CannotTell Verdict = "cannot tell"
)

// LogRun is the result of [TrainLog]. Its Policies are the learned one and the logging one, and
// its Episodes and Steps count those that were held out.
type LogRun struct {
	Result
	Policy policy.Policy // the one that was scored

	Gains   []Estimate // by measure, the learned policy less the logging one
	Verdict Verdict    // on the first measure
	Reason  string     // for the verdict, in words

	Estimator   Estimator
	LearnedFrom int // episodes

	// Otherwise labels the action for a state that learning never saw. A policy that reads features has none.
	Otherwise string
}

// String gives the verdict and the gain before the result.
func (r LogRun) String() string {
	if len(r.Gains) == 0 {
		return r.Result.String()
	}
	return fmt.Sprintf("%s: %s\ngain in %s\n%s", r.Verdict, r.Reason, r.Gains[0], r.Result)
}

// Check finds what [TrainLog] would refuse whatever the log, before a long one is read.
func (c TrainLogConfig) Check(measure riskmeasures.Measure) error {
	_, err := c.newJob(measure)
	return err
}

func (c TrainLogConfig) newJob(measure riskmeasures.Measure) (*job, error) {
	switch {
	case !(c.HoldOut >= 0 && c.HoldOut < 1):
		return nil, badInput("--hold-out is %v; it must be a share between 0 and 1, such as %v", c.HoldOut, DefaultHoldOut)
	case c.Interval.Kind != riskmeasures.Normal:
		return nil, badInput("learning from a log gives normal intervals only")
	}
	return newJob(c.Options, measure, "learned", "logging")
}

// TrainLog learns a policy from the episodes that another logged, with discrete actions, and says
// whether it is better. It learns on one part, by [offpolicy.Learn], and scores both policies on the
// rest. The score takes nothing from the learner but the policy, so the learner cannot flatter itself.
func TrainLog(ctx context.Context, log *offpolicy.Log, measure riskmeasures.Measure, config TrainLogConfig) (run LogRun, err error) {
	j, err := config.newJob(measure)
	switch {
	case err != nil:
		return run, err
	case log == nil:
		return run, badInput("the log is nil")
	case !log.HasPropensities() && !config.EstimatePropensity:
		return run, badInput("the log has no propensities, which scoring needs; map their column, as in --columns propensity=NAME, or add --estimate-propensity")
	}
	if err = j.trainLog(ctx, log, config, &run); err != nil && ctx.Err() == nil {
		err = inputError{err} // nothing runs here but the user's log and measures
	}
	if run.Result, err = j.finish(err); err != nil {
		return LogRun{}, err
	}
	return run, nil
}

func (j *job) trainLog(ctx context.Context, log *offpolicy.Log, c TrainLogConfig, run *LogRun) error {
	kept, held, err := log.Split(cmp.Or(c.HoldOut, DefaultHoldOut), j.Seed)
	if err != nil {
		return err
	}
	if err := riskmeasures.CheckObjective(j.measures[0]); err != nil {
		j.result.Warnings.Addf(warning.Setting, "%v", err)
	}
	config := LogConfig{Options: j.Options}.model()
	reach := j.track("learning and scoring", 2)
	defer reach(2)
	if run.Policy, err = offpolicy.Learn(ctx, kept, j.measures[0], config); err != nil {
		return err
	}
	reach(1)
	run.LearnedFrom, run.Otherwise = kept.Episodes(), otherwise(run.Policy)
	j.result.Episodes, j.result.Steps = int64(held.Episodes()), int64(held.Steps())
	j.result.Clusters, j.result.Batches = held.Groups()
	if c.EstimatePropensity {
		if held, err = held.EstimatePropensities(ctx, config); err != nil {
			return fmt.Errorf("on the held-out episodes: %w", err)
		}
	}
	// The choice is made before any score is seen. Weights alone assume least, but their interval
	// leaves out the error of estimated propensities, and with features a model narrows it much.
	if c.EstimatePropensity || run.Policy.Spec().Observation.Dim() > 0 {
		run.Estimator = DoublyRobust
	}
	return j.scoreHeldOut(ctx, held, run, config)
}

// otherwise returns the label of the likeliest action in the state [policy.Unseen], if p has that.
func otherwise(p policy.Policy) string {
	reads := p.Spec()
	step := env.TimeStep{Observation: env.Observation{Index: slices.Index(reads.Observation.Labels, policy.Unseen)}}
	probabilities := make([]float64, reads.Action.Count)
	if step.Observation.Index < 0 || p.Actor().(policy.Chooser).Probabilities(&step, probabilities) != nil {
		return ""
	}
	return reads.Action.Label(slices.Index(probabilities, slices.Max(probabilities)))
}

// A scorer estimates one measure of the learned policy, and its gain over the logging one.
type scorer struct {
	returns  riskmeasures.Distribution
	diagnose func(...riskmeasures.Measure) offpolicy.Diagnostics
	estimate func(riskmeasures.Measure) (value, gain riskmeasures.Estimate, err error)
}

func (j *job) scoreHeldOut(ctx context.Context, held *offpolicy.Log, run *LogRun, config offpolicy.ModelConfig) error {
	logged := held.Returns()
	s, err := j.newScorer(ctx, held, logged, run, config)
	if errors.Is(err, offpolicy.ErrNoSupport) || errors.Is(err, offpolicy.ErrTooLarge) {
		s = unscored(held, err) // the policy may still be good, and can be scored elsewhere
	} else if err != nil {
		return err
	}
	plain, err := riskmeasures.EvaluateSamples(ctx, j.measures, []riskmeasures.Sample{logged}, j.Interval)
	if err != nil {
		return err
	}
	j.keep(1, logged)
	j.diagnose(0, s.diagnose(j.measures...))
	for m, measure := range j.measures {
		value, gain, err := s.estimate(measure)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return fmt.Errorf("%s: %w", j.MeasureNames[m], err)
		}
		j.add(0, m, value, false)
		j.add(1, m, plain.Estimates[0][m], false)
		run.Gains = append(run.Gains, j.estimate(m, gain, false))
		loss := gain
		loss.Value, loss.Lower, loss.Upper = -gain.Value, -gain.Upper, -gain.Lower
		if j.addDifference(1, m, loss, false); m == 0 {
			run.Verdict, run.Reason = judge(measure, gain, s, logged.Values, slices.Concat(value.Caveats, plain.Estimates[0][0].Caveats, gain.Caveats))
		}
	}
	switch run.Verdict {
	case Worse:
		j.result.Warnings.Addf(warning.NotLearned, "the learned policy is worse than the logging policy, so do not use it; the logged state may leave out something that matters")
	case CannotTell:
		j.result.Warnings.Addf(warning.TooClose, "this log cannot tell whether the learned policy is better; log more episodes, or try it on a few first")
	}
	return nil
}

func (j *job) newScorer(ctx context.Context, held *offpolicy.Log, logged riskmeasures.Sample, run *LogRun, config offpolicy.ModelConfig) (scorer, error) {
	if run.Estimator == DoublyRobust {
		model, err := offpolicy.DoublyRobust(ctx, held, run.Policy, config)
		if err != nil {
			return scorer{}, err
		}
		if model.Weights() == nil { // the value would rest on a model alone
			return scorer{}, offpolicy.ErrNoSupport
		}
		j.keepWeights(0, model.Weights().Sample())
		return scorer{model.Distribution(), model.Diagnose, func(m riskmeasures.Measure) (value, gain riskmeasures.Estimate, err error) {
			if value, err = model.Evaluate(m, j.Interval.Confidence); err == nil {
				gain, err = model.Gain(m, j.Interval.Confidence)
			}
			return value, gain, err
		}}, j.addFits(ctx, 0, model)
	}
	weights, err := offpolicy.Weigh(ctx, held, run.Policy, offpolicy.DefaultConfig())
	if err != nil {
		return scorer{}, err
	}
	weighted := weights.Sample()
	j.keep(0, weighted)
	weighted.Origin = nil // the diagnostics give its warnings
	returns, err := weighted.Distribution()
	return scorer{returns, weights.Diagnose, func(m riskmeasures.Measure) (value, gain riskmeasures.Estimate, err error) {
		got, err := riskmeasures.EvaluateSamples(ctx, []riskmeasures.Measure{m}, []riskmeasures.Sample{logged, weighted}, j.Interval)
		if err != nil {
			return value, gain, err
		}
		return got.Estimates[1][0], got.Differences[0][0], nil
	}}, err
}

// unscored gives no values, and says why.
func unscored(held *offpolicy.Log, cause error) scorer {
	nan := math.NaN()
	reason := warning.Warning{Kind: warning.NoOverlap, Decisive: true, Message: "it would have run none of the held-out episodes, so it has no score; log episodes that are closer to it"}
	if !errors.Is(cause, offpolicy.ErrNoSupport) {
		reason.Kind, reason.Message = warning.Incomplete, "it has no score: "+cause.Error()
	}
	none := riskmeasures.Estimate{Value: nan, StdErr: nan, Lower: nan, Upper: nan, Caveats: warning.List{reason}}
	d := offpolicy.Diagnostics{
		Samples: held.Episodes(), Alpha: 1, TailESS: nan, ESS: nan, LargestWeight: nan, LargestShare: nan, MeanWeight: nan, Unsupported: nan,
		CannotTell: true, Caveats: held.Caveats(), Propensities: held.PropensityFit(),
	}
	d.Warnings = d.Caveats.Messages()
	return scorer{
		diagnose: func(...riskmeasures.Measure) offpolicy.Diagnostics { return d },
		estimate: func(riskmeasures.Measure) (_, _ riskmeasures.Estimate, _ error) { return none, none, nil },
	}
}
