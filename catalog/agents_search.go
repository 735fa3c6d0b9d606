package catalog

import (
	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/mps"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/agents/pncpt"
	"github.com/riskgym/riskgym/simopt"
)

func pgcptSPSAOptions() []Option {
	config := pgcpt.DefaultSPSAConfig()
	return spsaOptions(config.Step, config.Perturbation, config.CRN)
}

func pncptSPSAOptions() []Option {
	config := pncpt.DefaultSPSAConfig()
	return append(spsaOptions(config.Step, config.Perturbation, config.CRN),
		formOption("hessian", "spsa: how much of the Hessian is kept; auto is full for few parameters"))
}

// spsaOptions are those that only the SPSA forms have. The options batch and
// warmup are shared with the score forms.
func spsaOptions(step, perturbation float64, crn bool) []Option {
	return []Option{
		FloatOption("step", step, "spsa: length of the first steps"),
		FloatOption("perturbation", perturbation, "spsa: length of the first perturbations"),
		BoolOption("crn", crn, "spsa: compare policies on common random numbers"),
		BoolOption("paper", false, "spsa: use the paper's schedule in place of step, perturbation and warmup"),
	}
}

func formOption(key, help string) Option {
	return ChoiceOption(key, []string{string(simopt.Auto), string(simopt.Full), string(simopt.Diagonal)}, help)
}

// notWithPaper refuses changes to options that the paper's form would ignore.
func notWithPaper(v Values, keys ...string) error {
	if !v.Bool("paper") {
		return nil
	}
	return onlyWith(v, "paper=false", keys...)
}

func newPGCPTSPSA(v Values, in AgentInput) (agents.Agent, error) {
	if err := notWithPaper(v, "step", "perturbation", "warmup"); err != nil {
		return nil, err
	}
	return pgcpt.NewSPSA(in.Policy, in.Measure, pgcpt.SPSAConfig{
		Seed: in.Seed, CRN: v.Bool("crn"), Batch: v.Int("batch"), Paper: v.Bool("paper"),
		Step: v.Float("step"), Perturbation: v.Float("perturbation"), Warmup: v.Float("warmup"),
	})
}

func newPNCPTSPSA(v Values, in AgentInput) (agents.Agent, error) {
	if err := notWithPaper(v, "step", "perturbation", "warmup"); err != nil {
		return nil, err
	}
	return pncpt.NewSPSA(in.Policy, in.Measure, pncpt.SPSAConfig{
		Seed: in.Seed, CRN: v.Bool("crn"), Batch: v.Int("batch"), Paper: v.Bool("paper"),
		Step: v.Float("step"), Perturbation: v.Float("perturbation"), Warmup: v.Float("warmup"),
		Hessian: simopt.Form(v.Text("hessian")),
	})
}

func mpsEntry() AgentEntry {
	config := mps.DefaultConfig()
	return AgentEntry{
		Entry: Entry{Name: "mps", Summary: "model-based policy search, without gradients", Options: []Option{
			IntOption("population", config.Population, "policies in each iteration; 0 follows the budget"),
			IntOption("batch", config.Batch, "episodes for each policy; 0 follows the budget"),
			IntOption("starts", config.Starts, "searches that compete; 0 is up to 8 for few parameters, and otherwise 1"),
			FloatOption("spread", config.Spread, "first standard deviation of the parameters"),
			formOption("covariance", "how much of the covariance is kept; auto is full for few parameters"),
			FloatOption("warmup", config.Warmup, "share of the budget spent moving from the mean to the measure"),
			BoolOption("crn", config.CRN, "compare policies on common random numbers"),
			BoolOption("paper", config.Paper, "use the paper's rule in place of ranks, starts and warmup"),
		}},
		New:   newMPS,
		Needs: func(Values) PolicyNeed { return FewParameters },
	}
}

func newMPS(v Values, in AgentInput) (agents.Agent, error) {
	if err := notWithPaper(v, "starts", "warmup"); err != nil {
		return nil, err
	}
	return mps.New(in.Policy, in.Measure, mps.Config{
		Seed: in.Seed, CRN: v.Bool("crn"), Batch: v.Int("batch"), Population: v.Int("population"), Starts: v.Int("starts"),
		Spread: v.Float("spread"), Covariance: simopt.Form(v.Text("covariance")), Warmup: v.Float("warmup"), Paper: v.Bool("paper"),
	})
}
