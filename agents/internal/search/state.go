package search

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/riskgym/riskgym/agents/internal/snapshot"
	"github.com/riskgym/riskgym/internal/stored"
)

// state is an agent as it is stored, which every release must read.
type state struct {
	Policy    snapshot.Policy `json:"policy"`
	Start     []float64       `json:"start"`
	Unit      float64         `json:"unit"`
	Balance   storedBalance   `json:"balance"`
	Optimizer json.RawMessage `json:"optimizer"`
}

type storedBalance struct {
	Mean    float64 `json:"mean"`
	Measure float64 `json:"measure"`
}

// State returns all that the agent has learned.
func (a *agent) State() ([]byte, error) {
	if a.fault != nil {
		return nil, a.fault
	}
	optimizer, err := a.optimizer.State()
	if err != nil {
		return nil, err
	}
	return json.Marshal(state{snapshot.Of(a.policy), a.start, a.unit, storedBalance(a.balance), optimizer})
}

// Restore takes what State returned. If that does not fit, nothing changes.
func (a *agent) Restore(data []byte) error {
	var saved state
	if err := stored.Decode(data, &saved); err != nil {
		return fmt.Errorf("agents: reading the saved state: %w", err)
	}
	switch {
	case len(saved.Start) != len(a.start):
		return fmt.Errorf("agents: the saved state has %d parameters, but the policy has %d", len(saved.Start), len(a.start))
	case saved.Unit < 0 || saved.Balance.Mean < 0 || saved.Balance.Measure < 0:
		return fmt.Errorf("agents: the saved unit is %v and the balance %v; none may be negative", saved.Unit, saved.Balance)
	}
	p, err := saved.Policy.Restore(a.policy)
	if err != nil {
		return fmt.Errorf("agents: reading the saved policy: %w", err)
	}
	optimizer, err := a.build(saved.Start, cmp.Or(saved.Unit, 1))
	if err != nil {
		return err
	}
	if err := optimizer.Restore(saved.Optimizer); err != nil {
		return err
	}
	a.policy, a.start, a.unit, a.balance, a.optimizer = p, saved.Start, saved.Unit, balance(saved.Balance), optimizer
	a.fault = nil
	return nil
}
