package score

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/snapshot"
	"github.com/riskgym/riskgym/internal/stored"
	"github.com/riskgym/riskgym/policy"
)

// state is a [Learner] as JSON. It is a stored format, with the exported fields of
// all its parts: a later release may add keys, but must read these.
type state struct {
	Main          climbState       `json:"main"`
	Timid         *climbState      `json:"timid,omitempty"`
	Winner        *snapshot.Policy `json:"winner,omitempty"`
	LastObjective float64          `json:"last_objective"`
	LastMean      float64          `json:"last_mean"`
}

type climbState struct {
	Policy snapshot.Policy `json:"policy"`
	Climb  *climb          `json:"climb"`
}

// State implements [agents.Resumable].
func (l *Learner) State() ([]byte, error) {
	s := state{Main: climbState{snapshot.Of(l.main.policy), l.main}, LastObjective: l.last.Objective, LastMean: l.last.Mean}
	if l.timid != nil {
		s.Timid = &climbState{snapshot.Of(l.timid.policy), l.timid}
	}
	if l.winner != nil {
		winner := snapshot.Of(l.winner)
		s.Winner = &winner
	}
	return json.Marshal(s)
}

// Restore implements [agents.Resumable].
func (l *Learner) Restore(data []byte) error {
	blank := func(c *climb) *climb {
		return &climb{config: c.config, measure: c.measure, anchor: c.anchor, policy: c.policy, Stepper: l.newStepper()}
	}
	s := state{Main: climbState{Climb: blank(l.main)}}
	if l.timid != nil {
		s.Timid = &climbState{Climb: blank(l.timid)}
	}
	if err := stored.Decode(data, &s); err != nil {
		return fmt.Errorf("the learner's state: %w", err)
	}
	next := *l
	next.last, next.winner = agents.Iteration{Objective: s.LastObjective, Mean: s.LastMean}, nil
	var err error
	if next.main, err = s.Main.restore(); err != nil {
		return err
	}
	if l.timid == nil && s.Timid != nil {
		return errors.New("the learner's state is for another measure")
	}
	if l.timid != nil {
		if next.timid, err = s.Timid.restore(); err != nil {
			return err
		}
	}
	if s.Winner != nil {
		if next.winner, err = s.Winner.Restore(l.main.policy); err != nil {
			return err
		}
	}
	*l = next
	return nil
}

func (s *climbState) restore() (_ *climb, err error) {
	if s == nil || s.Climb == nil || s.Climb.Stepper == nil {
		return nil, errors.New("the learner's state lacks a part")
	}
	c := s.Climb
	if c.policy, err = s.Policy.Restore(c.policy); err != nil {
		return nil, err
	}
	_, isTable := c.policy.(policy.Table)
	switch {
	case c.Visits != nil && (!isTable || len(c.Visits)*c.policy.Spec().Action.Count != len(c.policy.Parameters())):
		return nil, errors.New("the learner's state is for another policy")
	case c.Spent < 0 || c.Length < 0 || c.Tail.Of < len(c.Tail.Worst) || !c.AnchorSignal.whole() || !c.RiskSignal.whole():
		return nil, errors.New("the learner's counts contradict each other")
	}
	return c, nil
}

func (s *signal) whole() bool { return len(s.Means) == len(s.Counts) && s.Spread >= 0 }
