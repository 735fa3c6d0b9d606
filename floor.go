package riskgym

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// A Floor is a constraint: its Measure of the return must be AtLeast so high. Its Name,
// which may be left empty, is the measure's in results.
type Floor = agents.Floor

// A Verdict says whether a policy keeps to a floor.
type Verdict string

// An estimate's interval lies above the floor, below it, or on both sides.
const (
	Met      Verdict = "met"
	Missed   Verdict = "missed"
	TooClose Verdict = "too close to call"
)

// FloorResult is how a policy stands to a floor.
type FloorResult struct {
	Estimate
	AtLeast float64
	Verdict Verdict
}

// String gives the estimate, the floor and the verdict.
func (f FloorResult) String() string {
	return fmt.Sprintf("%v, floor %v: %s", f.Estimate, f.AtLeast, f.Verdict)
}

// subjectTo checks the floors, and adds their measures to those that the job reports.
// The job's result then says how its first policy stands to each.
func (j *job) subjectTo(floors []Floor) error {
	for i, f := range floors {
		if f.Measure == nil {
			return badInput("the measure of floor %d is nil; give one such as riskmeasures.CVaR{Alpha: 0.05}", i+1)
		}
		known := slices.Index(j.MeasureNames, f.Name)
		if known < 0 || !mayEqual(j.measures[known], f.Measure) {
			known = slices.IndexFunc(j.measures, func(m riskmeasures.Measure) bool { return f.Name == "" && reflect.DeepEqual(m, f.Measure) })
		}
		if known < 0 {
			name := cmp.Or(f.Name, describe(f.Measure))
			if slices.Contains(j.MeasureNames, name) {
				name = fmt.Sprintf("%s of floor %d", name, i+1)
			}
			known, j.measures, j.MeasureNames = len(j.measures), append(j.measures, f.Measure), append(j.MeasureNames, name)
		}
		f.Name = j.MeasureNames[known]
		if err := riskmeasures.Validate(f.Measure); err != nil {
			return badInput("%s: %w", f.Name, err)
		}
		if math.IsNaN(f.AtLeast - f.AtLeast) {
			return badInput("the floor on %s is %v; it must be a finite number", f.Name, f.AtLeast)
		}
		j.floors = append(j.floors, f)
	}
	return nil
}

// mayEqual reports whether two measures are equal, or cannot be compared since they hold functions.
func mayEqual(a, b riskmeasures.Measure) bool {
	return reflect.DeepEqual(a, b) || reflect.TypeOf(a) == reflect.TypeOf(b) && !reflect.DeepEqual(a, a)
}

// decisive returns the objective, and then the measures of the floors.
func (j *job) decisive() []riskmeasures.Measure {
	measures := j.measures[:1:1]
	for _, f := range j.floors {
		measures = append(measures, f.Measure)
	}
	return measures
}

// standing says how a policy that has been scored stands to each floor.
func (j *job) standing(policy int) (results []FloorResult) {
	estimates := j.result.Policies[policy].Estimates
	for _, f := range j.floors {
		r := FloorResult{Estimate{f.Name, math.NaN(), math.NaN(), math.NaN(), math.NaN(), false}, f.AtLeast, TooClose}
		if i := slices.IndexFunc(estimates, func(e Estimate) bool { return e.Measure == f.Name }); i >= 0 {
			r.Estimate = estimates[i]
		}
		rounding := 0.0
		if r.Exact { // a plan may lie on its floor, whose size says nothing if it is 0
			rounding = 1e-9 * max(math.Abs(f.AtLeast), math.Abs(definedOrZero(estimates[0].Value)))
		}
		if r.Lower >= f.AtLeast-rounding {
			r.Verdict = Met
		} else if r.Upper < f.AtLeast {
			r.Verdict = Missed
		}
		results = append(results, r)
	}
	return results
}

// judgeFloors gives the first policy's verdicts, and warns of each floor that is not met.
func (j *job) judgeFloors() {
	j.result.Floors = j.standing(0)
	for _, f := range j.result.Floors {
		switch f.Verdict {
		case Missed:
			j.result.Warnings.Addf(warning.FloorMissed, "the floor %s >= %v is missed, at %.6g; raise the budget, let the policy see the time and the return so far, or lower the floor, which may be out of reach", f.Measure, f.AtLeast, f.Value)
		case TooClose:
			j.result.Warnings.Addf(warning.TooClose, "the floor %s >= %v is too close to call, as it lies within the interval; raise --eval-episodes to tell, or ask for a higher floor", f.Measure, f.AtLeast)
		}
	}
}
