package cli

import (
	"fmt"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// AgentEntry is a learning method in a catalog.
type AgentEntry struct {
	Entry

	New func(Values, AgentInput) (agents.Agent, error) `json:"-"`
}

// AgentInput is the task that an agent is made for.
type AgentInput struct {
	Policy   policy.Trainable // to start from
	Measure  riskmeasures.Measure
	Env      env.Spec
	Episodes int // the whole budget
	Seed     uint64
}

func builtinAgents() []AgentEntry {
	return []AgentEntry{pgcptEntry(), plannerEntry()}
}

func pgcptEntry() AgentEntry {
	score, spsa := pgcpt.DefaultConfig(), pgcpt.DefaultSPSAConfig()
	return AgentEntry{
		Entry: Entry{Name: "pgcpt", Summary: "policy gradient for any measure", Options: []Option{
			ChoiceOption("gradient", []string{"score", "spsa"}, "how the gradient is estimated"),
			IntOption("batch", score.Batch, "episodes for each estimate; 0 follows the budget"),
			FloatOption("rate", score.Rate, "score: Adam's largest step; 0 suits the policy"),
			FloatOption("entropy", score.Entropy, "score: first weight of the bonus for exploring"),
			FloatOption("warmup", score.Warmup, "score: share of the budget spent moving from the mean to the measure"),
			FloatOption("step", spsa.Step, "spsa: length of the first steps"),
			FloatOption("perturbation", spsa.Perturbation, "spsa: length of the first perturbations"),
			BoolOption("crn", spsa.CRN, "spsa: compare policies on common random numbers"),
			BoolOption("paper", spsa.Paper, "spsa: use the paper's schedule in place of step and perturbation"),
		}},
		New: newPGCPT,
	}
}

func newPGCPT(v Values, in AgentInput) (agents.Agent, error) {
	if v.Text("gradient") == "spsa" {
		if err := onlyWith(v, "gradient=score", "rate", "entropy", "warmup"); err != nil {
			return nil, err
		}
		config := pgcpt.DefaultSPSAConfig()
		config.Seed, config.Batch, config.CRN, config.Paper = in.Seed, v.Int("batch"), v.Bool("crn"), v.Bool("paper")
		config.Step, config.Perturbation = v.Float("step"), v.Float("perturbation")
		return pgcpt.NewSPSA(in.Policy, in.Measure, config)
	}
	if err := onlyWith(v, "gradient=spsa", "step", "perturbation", "crn", "paper"); err != nil {
		return nil, err
	}
	config := pgcpt.DefaultConfig()
	config.Batch, config.Rate = v.Int("batch"), v.Float("rate")
	config.Entropy, config.Warmup = v.Float("entropy"), v.Float("warmup")
	return pgcpt.New(in.Policy, in.Measure, config)
}

// onlyWith refuses changes to options that would be ignored without a setting.
func onlyWith(v Values, setting string, keys ...string) error {
	for _, key := range keys {
		if v.changed(key) {
			return fmt.Errorf("%s has an effect only with %s", key, setting)
		}
	}
	return nil
}

// namedAgent is the agent that --agent gives.
type namedAgent struct {
	name  name
	agent agents.Agent
}

func (s *session) newAgent(text string, in AgentInput) (namedAgent, error) {
	entry, values, err := resolve("agent", s.catalog.Agents, text)
	if err != nil {
		return namedAgent{}, flagError("agent", text, err)
	}
	agent, err := entry.New(values, in)
	if err != nil {
		return namedAgent{}, flagError("agent", text, err)
	}
	return namedAgent{name: values.name(), agent: agent}, nil
}
