package pgcpt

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
	CRN  bool   // run both perturbed policies on common random numbers

	// Batch is the number of episodes for each of an iteration's two policies.
	// If it is 0, the number follows the budget, or is the paper's 1,000.
	Batch int

	// Step and Perturbation are as in [simopt.SPSAConfig], in logits. A short
	// pilot shrinks them for a policy whose parameters act more strongly.
	Step, Perturbation float64

	// Warmup is the share of the budget over which the objective moves from
	// the mean to the measure.
	Warmup float64

	// Paper follows the raw gradient with [simopt.PrashanthSchedule], in place
	// of Step, Perturbation and Warmup. Turn CRN off too for the method as
	// printed, except that the paper moves probabilities, and this moves
	// parameters.
	Paper bool
}

// DefaultSPSAConfig returns settings that suit rewards of any scale.
func DefaultSPSAConfig() SPSAConfig {
	return SPSAConfig{Seed: 1, CRN: true, Step: 10, Perturbation: 2, Warmup: search.DefaultWarmup}
}

// NewSPSA returns PG-CPT-SPSA of Prashanth et al., "Cumulative Prospect Theory
// Meets Reinforcement Learning: Prediction and Control" (2016), for any measure.
// It climbs by comparing the measure under two perturbations of p's parameters;
// see [simopt.SPSA]. It needs no gradient of the policy or the measure, and
// pays for that in episodes, the more so the more parameters there are.
func NewSPSA(p policy.Trainable, m riskmeasures.Measure, config SPSAConfig) (agents.Agent, error) {
	settings := simopt.SPSAConfig{
		Seed: config.Seed, CRN: config.CRN, Batch: config.Batch,
		Step: config.Step, Perturbation: config.Perturbation,
	}
	if config.Paper {
		settings.Schedule = simopt.PrashanthSchedule()
	}
	usual := DefaultSPSAConfig()
	tuning := []search.Setting{
		{Name: "step", Value: config.Step, Default: usual.Step},
		{Name: "perturbation", Value: config.Perturbation, Default: usual.Perturbation},
		{Name: "warmup", Value: config.Warmup, Default: usual.Warmup},
	}
	return search.New(p, m, search.Config{Warmup: config.Warmup, Plain: config.Paper, Tuning: tuning}, func(domain simopt.Domain) (*simopt.SPSA, error) {
		return simopt.NewSPSA(domain, settings)
	})
}
