package riskgym

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// Result is what a job found. The embedded Estimate is the first measure of the first policy.
type Result struct {
	Estimate
	Policies []PolicyResult
	Floors   []FloorResult // of the first policy, if the job was subject to any

	// Episodes and Steps count what the estimates rest on. They are 0 if all are exact.
	Episodes, Steps int64

	// Clusters or Batches counts the independent parts that the error bars rest on, if
	// the episodes were declared to be in clusters or a series.
	Clusters, Batches int

	// Warnings has one for each cause, the gravest first.
	Warnings warning.List
	Notes    []string // what the estimates assume, and no data can confirm
}

// String gives the first estimate, and each warning and note on a line of its own.
// Decisive warnings come before the estimate.
func (r Result) String() string {
	decisive := 0
	for decisive < len(r.Warnings) && r.Warnings[decisive].Decisive {
		decisive++
	}
	lines := slices.Insert(r.Warnings.About("warning").Messages(), decisive, r.Estimate.String())
	for _, f := range r.Floors {
		lines = append(lines, f.String())
	}
	for _, note := range r.Notes {
		lines = append(lines, "note: "+note)
	}
	return strings.Join(lines, "\n")
}

// PolicyResult is what a job found of one policy.
type PolicyResult struct {
	Name        string
	Estimates   []Estimate // by measure
	Differences []Estimate // this policy less the first; nil for the first

	// Diagnostics say how far the samples can be trusted, where the job has any.
	Diagnostics *offpolicy.Diagnostics

	// Fits say, by measure, how well the regressions of dm or dr predict, if there are any.
	Fits []offpolicy.OutcomeFit

	// With Options.KeepReturns, the distribution of returns if the job found one, and
	// the episodes' importance weights if they have any.
	Returns riskmeasures.Distribution
	Weights []float64

	doubts warning.List // until finish merges them into the result's warnings
}

// Estimate is a measure's value with its interval. What the samples leave undefined is
// NaN, and a warning says why.
type Estimate struct {
	Measure                     string
	Value, StdErr, Lower, Upper float64
	Exact                       bool // from a model, with no sampling error
}

// String gives the measure, its value and its interval.
func (e Estimate) String() string {
	if e.Exact {
		return fmt.Sprintf("%s = %.6g (exact)", e.Measure, e.Value)
	}
	return fmt.Sprintf("%s = %.4g [%.4g, %.4g]", e.Measure, e.Value, e.Lower, e.Upper)
}

func exactly(value float64) riskmeasures.Estimate {
	return riskmeasures.Estimate{Value: value, Lower: value, Upper: value}
}

func (j *job) estimate(measure int, got riskmeasures.Estimate, exact bool) Estimate {
	return Estimate{j.MeasureNames[measure], got.Value, got.StdErr, got.Lower, got.Upper, exact}
}

// add appends a policy's next estimate, with its warnings.
func (j *job) add(policy, measure int, got riskmeasures.Estimate, exact bool) {
	p := &j.result.Policies[policy]
	p.Estimates = append(p.Estimates, j.estimate(measure, got, exact))
	caveats := slices.Clip(got.Caveats)
	if (math.IsNaN(got.Value) || math.IsInf(got.Value, 0)) && len(got.Caveats) == 0 {
		caveats.Addf(warning.NotFinite, "the value is not a finite number")
	}
	p.doubts.Add(caveats.AboutPart(j.MeasureNames[measure], p.Name)...)
}

// addDifference appends a policy's next difference. It shares the doubts about its two values, which are not repeated.
func (j *job) addDifference(policy, measure int, got riskmeasures.Estimate, exact bool) {
	p := &j.result.Policies[policy]
	p.Differences = append(p.Differences, j.estimate(measure, got, exact))
	own := got.Caveats.Besides(j.result.Policies[0].doubts).Besides(p.doubts)
	p.doubts.Add(own.AboutPart("difference in "+j.MeasureNames[measure], p.Name)...)
}

// diagnose records a policy's diagnostics. It comes before the policy's estimates.
func (j *job) diagnose(policy int, d offpolicy.Diagnostics) {
	p := &j.result.Policies[policy]
	if p.Diagnostics = &d; d.Propensities != nil && !slices.Contains(j.result.Notes, d.Propensities.Note()) {
		j.result.Notes = append(j.result.Notes, d.Propensities.Note())
	}
	for _, w := range d.Caveats {
		if w.Kind == warning.Dependent { // of the log, whatever the policy
			j.result.Warnings.Add(w)
		} else {
			p.doubts.Add(warning.List{w}.About(p.Name)...)
		}
	}
}

// maxKept is the most policies whose returns a result keeps: more cannot be drawn together.
const maxKept = 8

func (j *job) keeps(policy int) bool {
	return j.KeepReturns && policy < maxKept && j.result.Policies[policy].Returns.Len() == 0
}

func (j *job) keep(policy int, sample riskmeasures.Sample) {
	if j.keeps(policy) {
		j.keepWeights(policy, sample)
		j.result.Policies[policy].Returns, _ = sample.Distribution() // the estimates report a bad sample
	}
}

func (j *job) keepWeights(policy int, sample riskmeasures.Sample) {
	if j.KeepReturns && policy < maxKept && sample.Weighting == riskmeasures.Importance {
		j.result.Policies[policy].Weights = sample.Weights
	}
}

// finish returns the result, or the error if there is one.
func (j *job) finish(err error) (Result, error) {
	if err != nil {
		return Result{}, err
	}
	for i := range j.result.Policies {
		p := &j.result.Policies[i]
		j.result.Warnings, p.doubts = slices.Concat(j.result.Warnings, p.doubts), nil
	}
	j.judgeFloors()
	j.result.Warnings = j.result.Warnings.Merged()
	j.result.Estimate = j.result.Policies[0].Estimates[0]
	return j.result, nil
}
