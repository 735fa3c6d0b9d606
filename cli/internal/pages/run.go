package pages

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"unique"
)

// Run is what a comparison needs of one finished or failed command. It is far
// smaller than the command's output, so that a large sweep fits in memory.
type Run struct {
	Settings map[string]string // from each flag to its value, with "seed"

	name, failure string
	subject, pick string
	scores        []estimate
	warnings      []string
}

// FailedRun returns a run that gave no result, for the given reason.
func FailedRun(name string, settings map[string]string, reason string) Run {
	return Run{Settings: settings, name: name, failure: cmp.Or(reason, "it failed")}
}

// NewRun reads the --json output of train, evaluate, optimize or select. Output
// that cannot be read gives a failed run.
func NewRun(name string, settings map[string]string, output json.RawMessage) Run {
	var r result
	err := json.Unmarshal(output, &r)
	run := Run{Settings: settings, name: name, subject: r.subject(), warnings: r.Warnings}
	switch {
	case err != nil:
		return FailedRun(name, settings, "its result cannot be read: "+err.Error())
	case r.trained():
		run.scores = slices.Clone(r.Results[:len(r.Results)/2])
	case len(r.Results) > 0:
		run.scores = slices.Clone(r.Results)
	case r.Best >= 0 && r.Best < len(r.Alternatives):
		best, none := r.Alternatives[r.Best], value(math.NaN())
		measure := "estimated " + cmp.Or(r.Measure, "utility") + " of the pick"
		run.pick, run.scores = best.Name, []estimate{{Measure: measure, Value: best.Value, Lower: none, Upper: none}}
	default:
		return FailedRun(name, settings, "its result holds no values")
	}
	for i, f := range r.Floors { // another floor is another problem
		run.subject += fmt.Sprint([]string{" subject to ", " and "}[min(i, 1)], f.Measure, " ≥ ", f.AtLeast)
	}
	run.subject = shared(run.subject)
	for i, e := range run.scores {
		run.scores[i].Policy, run.scores[i].Measure = shared(e.Policy), shared(e.Measure)
	}
	for i, warning := range run.warnings {
		run.warnings[i] = shared(warning)
	}
	return run
}

// shared returns a copy of text that many runs can have in common.
func shared(text string) string { return unique.Make(text).Value() }
