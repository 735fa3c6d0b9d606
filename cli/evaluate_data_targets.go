package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
)

// target is what one --policy gives on a log: a policy, or a column of its
// probabilities.
type target struct {
	namedPolicy
	column string
	log    *offpolicy.Log // in the policy's terms
	note   string         // what was assumed
}

// parseTargets checks the specs before a long log is read, and finds the columns.
func (s *session) parseTargets(texts []string) ([]target, error) {
	targets := make([]target, len(texts))
	for i, text := range texts {
		if s.isPolicyFile(text) {
			continue
		}
		entry, values, err := resolve("policy", s.catalog.Policies, text)
		if err == nil && entry.column != nil {
			if targets[i].name, targets[i].column = values.name(), entry.column(values); targets[i].column == "" {
				err = errors.New("the column's name is empty")
			}
		}
		if err != nil {
			return nil, flagError("policy", text, err)
		}
	}
	return targets, nil
}

// completeTarget makes the target's policy, now that the log's labels are known.
func (s *session) completeTarget(t *target, text string, log *offpolicy.Log) (err error) {
	if t.log = log; t.column != "" {
		return nil
	}
	in := PolicyInput{Env: log.Spec(), Seed: s.seed, Logged: true}
	if t.namedPolicy, err = s.uncheckedPolicy(text, in); err != nil {
		return err
	}
	if t.log, err = log.Align(t.policy); err != nil {
		return err
	}
	if t.name.full == "uniform" && spec.Name(text) == "uniform" {
		t.note = fmt.Sprintf("uniform is over the %s in the log; if there are more, give their number, as in uniform:%d",
			counted(in.Env.Action.Count, "action"), in.Env.Action.Count+1)
	}
	return policy.Check(t.policy, t.log.Spec())
}

func (t target) weigh(ctx context.Context, config offpolicy.Config) (w *offpolicy.Weights, err error) {
	if t.column != "" {
		w, err = offpolicy.WeighColumn(ctx, t.log, t.column, config)
	} else {
		w, err = offpolicy.Weigh(ctx, t.log, t.policy, config)
	}
	return w, t.blame(err)
}

// blame names the target in an error, if there is one.
func (t target) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("policy %s: %w", t.name, err)
}
