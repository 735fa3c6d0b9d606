package optimize

import (
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/simopt"
)

// OptimizerEntry is a choice of --optimizer.
type OptimizerEntry struct {
	spec.Entry
	build func(domain simopt.Domain, v spec.Values, seed uint64) (simopt.Optimizer, error)
}

// Optimizers returns the choices of --optimizer.
func Optimizers() []OptimizerEntry {
	local, global := simopt.DefaultSPSAConfig(), simopt.DefaultMPSConfig()
	batch := spec.IntOption("batch", 0, "evaluations for each estimate; 0 follows the budget")
	climbing := []spec.Option{
		batch,
		spec.FloatOption("step", local.Step, "size of the steps, as a share of the domain's width"),
		spec.FloatOption("perturbation", local.Perturbation, "first perturbation, as a share of the domain's width"),
	}
	climb := func(v spec.Values, seed uint64) simopt.SPSAConfig {
		config := local
		config.Seed, config.Batch, config.Step, config.Perturbation = seed, v.Int("batch"), v.Float("step"), v.Float("perturbation")
		return config
	}
	return []OptimizerEntry{
		{
			spec.Entry{Name: "spsa", Summary: "local search by gradients from two estimates", Options: climbing},
			func(domain simopt.Domain, v spec.Values, seed uint64) (simopt.Optimizer, error) {
				return simopt.NewSPSA(domain, climb(v, seed))
			},
		},
		{
			spec.Entry{Name: "newton", Summary: "local search by gradients and curvature from three estimates", Options: climbing},
			func(domain simopt.Domain, v spec.Values, seed uint64) (simopt.Optimizer, error) {
				config := simopt.DefaultNewtonConfig()
				config.SPSAConfig = climb(v, seed)
				return simopt.NewNewton(domain, config)
			},
		},
		{
			spec.Entry{Name: "mps", Summary: "global search by a normal model of good points", Options: []spec.Option{
				batch,
				spec.IntOption("population", 0, "candidates in an iteration; 0 follows the budget"),
				spec.IntOption("starts", 0, "models that compete; 0 follows the budget"),
				spec.FloatOption("spread", global.Spread, "first standard deviation, as a share of the domain's width"),
			}},
			func(domain simopt.Domain, v spec.Values, seed uint64) (simopt.Optimizer, error) {
				config := global
				config.Seed, config.Batch, config.Spread = seed, v.Int("batch"), v.Float("spread")
				config.Population, config.Starts = v.Int("population"), v.Int("starts")
				return simopt.NewMPS(domain, config)
			},
		},
	}
}
