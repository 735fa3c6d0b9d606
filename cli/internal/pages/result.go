package pages

import (
	"cmp"

	"github.com/riskgym/riskgym/warning"
)

// result is what a report reads of a command's JSON.
type result struct {
	Results, Differences []estimate
	Floors               []floor
	Diagnostics          []diagnosis
	Fits                 []outcomeFit   `json:"outcome_models"`
	Propensities         *propensityFit `json:"propensity_model"`
	Warnings, Notes      []string
	Kinds                []warning.Kind `json:"warning_kinds"`
	Interval             string
	Confidence           float64
	Episodes             int

	Env, Agent, Method, Problem, Data, Estimator, File, Column string
	Verdict, Reason                                            string // with the next two, of train --data
	Gains                                                      []estimate
	LearnedFrom                                                int `json:"learned_from"`
	Losses                                                     bool

	Measure      string // this and the next two are of select
	Best         int
	Alternatives []struct {
		Name  string
		Value value
	}
}

type estimate struct {
	Policy, Measure     string
	Value, Lower, Upper value
	Exact               bool
}

type diagnosis struct {
	Policy        string
	ESS           value
	TailESS       value `json:"tail_ess"`
	TailAlpha     value `json:"tail_alpha"`
	LargestWeight value `json:"largest_weight"`
	MeanWeight    value `json:"mean_weight"`
	Unsupported   value
	CannotTell    bool `json:"cannot_tell"`
}

// subject is the environment, problem or file that the values are about.
func (r *result) subject() string {
	subject := cmp.Or(r.Env, r.Problem, r.Data, r.File)
	if subject == "-" {
		return "standard input"
	}
	return subject
}

// trained reports whether the results are those of a learned policy, and then
// the same measures of the first.
func (r *result) trained() bool { return (r.Agent != "" || r.Verdict != "") && len(r.Results) >= 2 }

func (e estimate) number() string { return e.Value.format(digitsApart(e.Lower, e.Upper)) }

func (e estimate) interval() string {
	if e.Exact {
		return "exact"
	}
	return span(e.Lower, e.Upper)
}
