package evaluate

import (
	"strings"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/offpolicy"
)

// MethodEntry is one way for evaluate to get its values in a simulator.
type MethodEntry struct {
	spec.Entry
	method riskgym.Method
}

// Methods returns the choices of --method.
func Methods() []MethodEntry {
	return []MethodEntry{
		{spec.Entry{Name: "mc", Summary: "sample episodes"}, riskgym.MonteCarlo},
		{spec.Entry{Name: "exact", Summary: "use the model"}, riskgym.Exact},
		{spec.Entry{Name: "is", Summary: "weight the episodes of --behavior"}, riskgym.Importance},
		{spec.Entry{Name: "bpsr", Summary: "search for a behavior policy", Options: []spec.Option{
			spec.ChoiceOption("variant", []string{"pooled", "paper"}, "pool all episodes, or follow the paper's Algorithm 1"),
			spec.FloatOption("defensive", bpsr.DefaultConfig().Defensive, "share of the episodes that the target itself runs"),
		}}, riskgym.Search},
	}
}

func describeMethods() string {
	var all []string
	for _, m := range Methods() {
		all = append(all, m.Name+" to "+m.Summary)
	}
	return strings.Join(all, ", ")
}

// EstimatorEntry is one way for evaluate to get its values from a log.
type EstimatorEntry struct {
	spec.Entry
	estimator riskgym.Estimator
}

// Estimators returns the choices of --estimator.
func Estimators() []EstimatorEntry {
	weighing := []spec.Option{
		{Key: "clip", Kind: spec.Float, Help: "largest weight"},
		spec.BoolOption("perdecision", false, "weigh each reward by the steps up to it; only for the mean"),
	}
	stationary := spec.BoolOption("stationary", false, "one model for all times")
	folds := spec.IntOption("folds", offpolicy.DefaultModelConfig().Folds, "parts for cross-fitting")
	return []EstimatorEntry{
		{spec.Entry{Name: "wis", Summary: "weighted importance sampling", Options: weighing}, riskgym.WeightedImportance},
		{spec.Entry{Name: "is", Summary: "plain importance sampling", Options: weighing}, riskgym.PlainImportance},
		{spec.Entry{Name: "dm", Summary: "a fitted model", Options: []spec.Option{stationary}}, riskgym.Direct},
		{spec.Entry{Name: "dr", Summary: "doubly robust", Options: []spec.Option{stationary, folds}}, riskgym.DoublyRobust},
	}
}

func describeEstimators() string {
	var all []string
	for _, e := range Estimators() {
		all = append(all, e.Name+" ("+e.Summary+")")
	}
	return strings.Join(all, ", ")
}

func (e EstimatorEntry) config(v spec.Values) riskgym.LogConfig {
	c := riskgym.LogConfig{Estimator: e.estimator}
	switch e.estimator {
	case riskgym.DoublyRobust:
		if c.Folds = v.Int("folds"); c.Folds == 0 {
			c.Folds = -1 // to be refused, where 0 would mean the default
		}
		fallthrough
	case riskgym.Direct:
		c.Stationary = v.Bool("stationary")
	default:
		c.PerDecision, c.Clip = v.Bool("perdecision"), v.Float("clip")
	}
	return c
}
