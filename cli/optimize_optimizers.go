package cli

import "github.com/riskgym/riskgym/simopt"

// optimizerEntry is a choice of --optimizer.
type optimizerEntry struct {
	Entry
	build func(domain simopt.Domain, v Values, seed uint64) (simopt.Optimizer, error)
}

func optimizers() []optimizerEntry {
	local, global := simopt.DefaultSPSAConfig(), simopt.DefaultMPSConfig()
	batch := IntOption("batch", 0, "evaluations for each estimate; 0 follows the budget")
	climbing := []Option{
		batch,
		FloatOption("step", local.Step, "size of the steps, as a share of the domain's width"),
		FloatOption("perturbation", local.Perturbation, "first perturbation, as a share of the domain's width"),
	}
	climb := func(v Values, seed uint64) simopt.SPSAConfig {
		config := local
		config.Seed, config.Batch, config.Step, config.Perturbation = seed, v.Int("batch"), v.Float("step"), v.Float("perturbation")
		return config
	}
	return []optimizerEntry{
		{
			Entry{Name: "spsa", Summary: "local search by gradients from two estimates", Options: climbing},
			func(domain simopt.Domain, v Values, seed uint64) (simopt.Optimizer, error) {
				return simopt.NewSPSA(domain, climb(v, seed))
			},
		},
		{
			Entry{Name: "newton", Summary: "local search by gradients and curvature from three estimates", Options: climbing},
			func(domain simopt.Domain, v Values, seed uint64) (simopt.Optimizer, error) {
				config := simopt.DefaultNewtonConfig()
				config.SPSAConfig = climb(v, seed)
				return simopt.NewNewton(domain, config)
			},
		},
		{
			Entry{Name: "mps", Summary: "global search by a normal model of good points", Options: []Option{
				batch,
				IntOption("population", 0, "candidates in an iteration; 0 follows the budget"),
				IntOption("starts", 0, "models that compete; 0 follows the budget"),
				FloatOption("spread", global.Spread, "first standard deviation, as a share of the domain's width"),
			}},
			func(domain simopt.Domain, v Values, seed uint64) (simopt.Optimizer, error) {
				config := global
				config.Seed, config.Batch, config.Spread = seed, v.Int("batch"), v.Float("spread")
				config.Population, config.Starts = v.Int("population"), v.Int("starts")
				return simopt.NewMPS(domain, config)
			},
		},
	}
}
