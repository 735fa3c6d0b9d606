package train

import (
	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
)

// namedAgent is the agent that --agent gives.
type namedAgent struct {
	name  spec.Name
	agent agents.Agent
}

// agentSpec is --agent, resolved.
type agentSpec struct {
	text   string
	entry  catalog.AgentEntry
	values catalog.Values
}

func resolveAgent(s *session.Session, text string, saved bool) (agentSpec, error) {
	entry, values, err := spec.Resolve("agent", s.Catalog.Agents, text)
	if err != nil {
		return agentSpec{}, session.FlagError("agent", text, err)
	}
	if saved {
		values = spec.AsSaved(values)
	}
	return agentSpec{text, entry, values}, nil
}

func (a agentSpec) need() catalog.PolicyNeed {
	if a.entry.Needs == nil {
		return catalog.AnyPolicy
	}
	return a.entry.Needs(a.values)
}

func (a agentSpec) build(in catalog.AgentInput) (namedAgent, error) {
	agent, err := a.entry.New(a.values, in)
	if err != nil {
		return namedAgent{}, session.FlagError("agent", a.text, err)
	}
	return namedAgent{name: spec.NameOf(a.values), agent: agent}, nil
}
