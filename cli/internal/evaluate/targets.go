package evaluate

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
)

// target is what one --policy gives on a log: a policy, or a column of its
// probabilities.
type target struct {
	session.NamedPolicy
	column string
	log    *offpolicy.Log // in the policy's terms
	note   string         // what was assumed
}

// parseTargets checks the specs before a long log is read, and finds the columns.
func parseTargets(s *session.Session, texts []string) ([]target, error) {
	targets := make([]target, len(texts))
	for i, text := range texts {
		if s.IsPolicyFile(text) {
			continue
		}
		_, values, err := spec.Resolve("policy", s.Catalog.Policies, text)
		if column, ok := spec.ColumnOf(values); ok {
			if targets[i].Name, targets[i].column = spec.NameOf(values), column; column == "" {
				err = errors.New("the column's name is empty")
			}
		}
		if err != nil {
			return nil, session.FlagError("policy", text, err)
		}
	}
	return targets, nil
}

// completeTarget makes the target's policy, now that the log's labels are known.
func completeTarget(s *session.Session, t *target, text string, log *offpolicy.Log) (err error) {
	if t.log = log; t.column != "" {
		return nil
	}
	in := catalog.PolicyInput{Env: log.Spec(), Seed: s.Seed, Logged: true}
	if t.NamedPolicy, err = s.UncheckedPolicy(text, in); err != nil {
		return err
	}
	if t.log, err = log.Align(t.Policy); err != nil {
		return err
	}
	if t.Name.Full == "uniform" && spec.NameIn(text) == "uniform" {
		t.note = fmt.Sprintf("uniform is over the %s in the log; if there are more, give their number, as in uniform:%d",
			spelling.Counted(in.Env.Action.Count, "action"), in.Env.Action.Count+1)
	}
	return policy.Check(t.Policy, t.log.Spec())
}

func (t target) weigh(ctx context.Context, config offpolicy.Config) (w *offpolicy.Weights, err error) {
	if t.column != "" {
		w, err = offpolicy.WeighColumn(ctx, t.log, t.column, config)
	} else {
		w, err = offpolicy.Weigh(ctx, t.log, t.Policy, config)
	}
	return w, t.blame(err)
}

// blame names the target in an error, if there is one.
func (t target) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("policy %s: %w", t.Name, err)
}
