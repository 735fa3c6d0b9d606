package train

import (
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Learner holds the flags that say how to learn, for a command that trains many policies.
type Learner struct {
	flags Command
	Agent spec.Name // once Configure has resolved it
}

// Declare adds --agent, --policy and the budgets.
func (l *Learner) Declare(flags *pflag.FlagSet) {
	l.flags.agent = "pgcpt"
	flagset.Text(flags, &l.flags.agent, "agent", "SPEC", "learning method; see riskgym list agents")
	flagset.Text(flags, &l.flags.policy, "policy", "SPEC", "policy to learn, or a file to start from (default one that fits)")
	l.flags.budget.declare(flags)
}

// Configure sets the budgets, and learners whose policy sees what the measure needs.
// It returns the budget in words.
func (l *Learner) Configure(s *session.Session, e session.NamedEnv, measure riskmeasures.Measure, config *riskgym.FrontierConfig) (string, error) {
	b := l.flags.budget
	if b == (budget{}) {
		b.episodes = e.Entry.Episodes
	}
	agent, err := resolveAgent(s, l.flags.agent, false)
	if err != nil {
		return "", err
	}
	l.Agent = spec.NameOf(agent.values)
	config.Episodes, config.Steps, config.Time = b.episodes, b.steps, b.time
	config.NewAgent = func(objective riskmeasures.Measure) (agents.Agent, error) {
		first, _, err := l.flags.firstPolicy(s, e, measure, agent.need())
		if err != nil {
			return nil, err
		}
		built, err := agent.build(catalog.AgentInput{Policy: first, Measure: objective, Env: e.Spec, Episodes: b.config().GuessEpisodes(e.Spec), Seed: s.Seed})
		return built.agent, err
	}
	return b.String(), nil
}
