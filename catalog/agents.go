package catalog

import (
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/agents/pncpt"
	"github.com/riskgym/riskgym/agents/ppo"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// AgentEntry is a learning method in a catalog.
type AgentEntry struct {
	Entry

	New func(Values, AgentInput) (agents.Agent, error) `json:"-"`

	// Needs, if set, says which policy train should give the agent without --policy.
	Needs func(Values) PolicyNeed `json:"-"`
}

// AgentInput is the task that an agent is made for.
type AgentInput struct {
	Policy   policy.Trainable // to start from
	Measure  riskmeasures.Measure
	Env      env.Spec
	Episodes int // the whole budget; under --steps or --time, a first guess at it
	Seed     uint64
}

func builtinAgents() []AgentEntry {
	return []AgentEntry{pgcptEntry(), ppoEntry(), pncptEntry(), mpsEntry(), plannerEntry()}
}

func pgcptEntry() AgentEntry {
	config := pgcpt.DefaultConfig()
	own := FloatOption("rate", config.Rate, "score: Adam's largest step; 0 suits the policy")
	return twoForms("pgcpt", "policy gradient for any measure", config.Warmup, config.Entropy, own, pgcptSPSAOptions(), newPGCPTSPSA,
		func(v Values, in AgentInput) (agents.Agent, error) {
			return pgcpt.New(in.Policy, in.Measure, pgcpt.Config{
				Batch: v.Int("batch"), Rate: v.Float("rate"), Entropy: v.Float("entropy"), Warmup: v.Float("warmup"),
			})
		})
}

func ppoEntry() AgentEntry {
	config := ppo.DefaultConfig()
	return AgentEntry{
		Entry: Entry{Name: "ppo", Summary: "actor-critic for any measure; what pgcpt does on a network", Options: []Option{
			IntOption("epochs", config.Epochs, "passes over each batch; 0 follows the budget"),
			IntOption("minibatch", config.Minibatch, "steps behind each gradient; 0 follows the batch"),
			IntOption("batch", config.Batch, "steps between two updates; 0 follows the budget"),
			IntOption("lanes", config.Lanes, "episodes that run side by side"),
			FloatOption("rate", config.Rate, "Adam's first step; 0 suits the policy"),
			FloatOption("clip", config.Clip, "how far a probability's ratio may move from 1"),
			FloatOption("gamma", config.Gamma, "discount inside the advantages; 0 suits the horizon"),
			FloatOption("lambda", config.Lambda, "decay of the generalised advantages; 0 suits the horizon"),
			FloatOption("entropy", config.Entropy, "first weight of the bonus for random actions"),
			FloatOption("novelty", config.Novelty, "first weight of the bonus for unusual observations"),
			FloatOption("warmup", config.Warmup, "share of the budget that also tries bolder objectives"),
		}},
		Needs: func(Values) PolicyNeed { return Network },
		New: func(v Values, in AgentInput) (agents.Agent, error) {
			return ppo.New(in.Policy, in.Measure, ppo.Config{
				Lanes: v.Int("lanes"), Batch: v.Int("batch"), Minibatch: v.Int("minibatch"), Epochs: v.Int("epochs"),
				Rate: v.Float("rate"), Clip: v.Float("clip"), Gamma: v.Float("gamma"), Lambda: v.Float("lambda"),
				Entropy: v.Float("entropy"), Novelty: v.Float("novelty"), Warmup: v.Float("warmup"),
			})
		},
	}
}

func pncptEntry() AgentEntry {
	config := pncpt.DefaultConfig()
	own := FloatOption("trust", config.Trust, "score: largest divergence of one step; 0 suits the policy")
	return twoForms("pncpt", "Newton steps for any measure", config.Warmup, config.Entropy, own, pncptSPSAOptions(), newPNCPTSPSA,
		func(v Values, in AgentInput) (agents.Agent, error) {
			return pncpt.New(in.Policy, in.Measure, pncpt.Config{
				Batch: v.Int("batch"), Trust: v.Float("trust"), Entropy: v.Float("entropy"), Warmup: v.Float("warmup"),
			})
		})
}

// twoForms is the entry of an agent whose gradient is the score's or SPSA's.
func twoForms(name, summary string, warmup, entropy float64, own Option, spsaOptions []Option,
	newSPSA, newScore func(Values, AgentInput) (agents.Agent, error),
) AgentEntry {
	shared := []Option{
		ChoiceOption("gradient", []string{"score", "spsa"}, "how the gradient is estimated"),
		IntOption("batch", 0, "episodes for each estimate; 0 follows the budget"),
		FloatOption("warmup", warmup, "share of the budget spent moving from the mean to the measure"),
	}
	scoreOptions := []Option{own, FloatOption("entropy", entropy, "score: first weight of the bonus for exploring")}
	return AgentEntry{
		Entry: Entry{Name: name, Summary: summary, Options: slices.Concat(shared, scoreOptions, spsaOptions)},
		Needs: func(v Values) PolicyNeed {
			if v.Text("gradient") == "spsa" {
				return FewParameters
			}
			return AnyPolicy
		},
		New: func(v Values, in AgentInput) (agents.Agent, error) {
			build, other, unused := newScore, "gradient=spsa", spsaOptions
			if v.Text("gradient") == "spsa" {
				build, other, unused = newSPSA, "gradient=score", scoreOptions
			}
			for _, option := range unused {
				if err := onlyWith(v, other, option.Key); err != nil {
					return nil, err
				}
			}
			return build(v, in)
		},
	}
}

// onlyWith refuses changes to options that would be ignored without a setting.
func onlyWith(v Values, setting string, keys ...string) error {
	for _, key := range keys {
		if spec.Chosen(v, key) {
			return fmt.Errorf("%s has an effect only with %s", key, setting)
		}
	}
	return nil
}
