package train

import (
	"fmt"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/spec"
)

// namedAgent is the agent that --agent gives.
type namedAgent struct {
	name  spec.Name
	agent agents.Agent
}

func newAgent(s *session.Session, text string, in catalog.AgentInput, saved bool) (namedAgent, error) {
	entry, values, err := spec.Resolve("agent", s.Catalog.Agents, text)
	if err != nil {
		return namedAgent{}, session.FlagError("agent", text, err)
	}
	if saved {
		values = spec.AsSaved(values)
	}
	agent, err := entry.New(values, in)
	if err != nil {
		return namedAgent{}, session.FlagError("agent", text, err)
	}
	return namedAgent{name: spec.NameOf(values), agent: agent}, nil
}

// defaultPolicy returns the name of the policy that train learns by default.
func defaultPolicy(c catalog.Catalog, problem env.Spec) (string, error) {
	for _, entry := range c.Policies {
		if entry.DefaultFor != nil && entry.DefaultFor(problem) {
			return entry.Name, nil
		}
	}
	return "", fmt.Errorf("no policy in the catalog suits observations %v and actions %v; give one with --policy",
		problem.Observation, problem.Action)
}
