package pncpt

import (
	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/search"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/simopt"
)

// SPSAConfig sets up [NewSPSA].
type SPSAConfig struct {
	Seed uint64 // of the perturbations; the runner seeds the episodes
	CRN  bool   // run an iteration's policies on common random numbers

	// Batch is the number of episodes for each of an iteration's three
	// policies. If it is 0, the number follows the budget, or is the paper's 1,000.
	Batch int

	// Step and Perturbation are as in [simopt.SPSAConfig], in logits. A short
	// pilot shrinks them for a policy whose parameters act more strongly.
	Step, Perturbation float64

	// Warmup is the share of the budget over which the objective moves from
	// the mean to the measure.
	Warmup float64

	Hessian simopt.Form

	// Paper takes raw Newton steps with [simopt.PrashanthNewtonSchedule], in
	// place of Step, Perturbation and Warmup. Turn CRN off too for the method as
	// printed, except that the paper moves probabilities, and this moves
	// parameters.
	Paper bool
}

// DefaultSPSAConfig returns settings that suit rewards of any scale.
func DefaultSPSAConfig() SPSAConfig {
	return SPSAConfig{Seed: 1, CRN: true, Step: 10, Perturbation: 2, Warmup: search.DefaultWarmup, Hessian: simopt.Auto}
}

// NewSPSA returns PN-CPT-SPSA of Prashanth et al., "Cumulative Prospect Theory
// Meets Reinforcement Learning: Prediction and Control" (2016), for any measure.
// It estimates the gradient and the Hessian from the measure under p and two
// perturbations of its parameters; see [simopt.Newton].
func NewSPSA(p policy.Trainable, m riskmeasures.Measure, config SPSAConfig) (agents.Agent, error) {
	settings := simopt.NewtonConfig{Hessian: config.Hessian, SPSAConfig: simopt.SPSAConfig{
		Seed: config.Seed, CRN: config.CRN, Batch: config.Batch,
		Step: config.Step, Perturbation: config.Perturbation,
	}}
	if config.Paper {
		settings.Schedule = simopt.PrashanthNewtonSchedule()
	}
	usual := DefaultSPSAConfig()
	tuning := []search.Setting{
		{Name: "step", Value: config.Step, Default: usual.Step},
		{Name: "perturbation", Value: config.Perturbation, Default: usual.Perturbation},
		{Name: "warmup", Value: config.Warmup, Default: usual.Warmup},
	}
	return search.New(p, m, search.Config{Warmup: config.Warmup, Plain: config.Paper, Tuning: tuning}, func(domain simopt.Domain) (*simopt.Newton, error) {
		return simopt.NewNewton(domain, settings)
	})
}
