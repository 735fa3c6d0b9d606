package catalog

import (
	"bytes"
	"errors"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/planner"
	"github.com/riskgym/riskgym/policy"
)

func plannerEntry() AgentEntry {
	defaults := planner.DefaultConfig()
	return AgentEntry{
		Entry: Entry{Name: "planner", Summary: "learns a table of transitions and plans on it; for costly episodes", Options: []Option{
			FloatOption("explore", defaults.Explore, "share of the budget spent exploring; the rest follows the best plan"),
			FloatOption("random", defaults.Random, "share of random actions while exploring; a quarter of it afterwards"),
			IntOption("atoms", defaults.Atoms, "most rewards kept for one transition; more are merged"),
		}},
		New: newPlanner,
	}
}

func newPlanner(v Values, in AgentInput) (agents.Agent, error) {
	config := planner.DefaultConfig()
	config.Explore, config.Random, config.Atoms = v.Float("explore"), v.Float("random"), v.Int("atoms")
	agent, err := planner.New(in.Env, in.Measure, config)
	if err != nil {
		return nil, err
	}
	if !isBlankTable(in) {
		return nil, errors.New("the planner builds its own policy and cannot start from another; leave out --policy")
	}
	return agent, nil
}

// isBlankTable reports whether the first policy, if any, is the default table.
func isBlankTable(in AgentInput) bool {
	if in.Policy == nil {
		return true
	}
	blank, err := policy.NewTabular(in.Env, policy.TabularConfig{})
	if err != nil {
		return false
	}
	want, wantErr := policy.Marshal(blank)
	got, gotErr := policy.Marshal(in.Policy)
	return wantErr == nil && gotErr == nil && bytes.Equal(got, want)
}
