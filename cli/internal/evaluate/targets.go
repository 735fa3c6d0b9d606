package evaluate

import (
	"errors"
	"fmt"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/policy"
)

// parseTargets checks the specs before a long log is read, and returns the targets
// that are columns. The others are left empty.
func parseTargets(s *session.Session, texts []string) ([]session.NamedPolicy, error) {
	targets := make([]session.NamedPolicy, len(texts))
	for i, text := range texts {
		if s.IsPolicyFile(text) {
			continue
		}
		_, values, err := spec.Resolve("policy", s.Catalog.Policies, text)
		if column, ok := spec.ColumnOf(values); ok {
			if targets[i].Name, targets[i].Policy = spec.NameOf(values), columnTarget(spec.NameIn(text), column); column == "" {
				err = errors.New("the column's name is empty")
			}
		}
		if err != nil {
			return nil, session.FlagError("policy", text, err)
		}
	}
	return targets, nil
}

func columnTarget(kind, name string) policy.Policy {
	switch kind {
	case "action":
		return riskgym.ActionColumn(name)
	case "columns":
		return riskgym.ProbabilityColumns(name)
	}
	return riskgym.Column(name)
}

// newTarget makes a target's policy, now that the log's labels are known.
func (j *dataJob) newTarget(s *session.Session, text string) (session.NamedPolicy, error) {
	in := catalog.PolicyInput{Env: j.log.Spec(), Seed: s.Seed, Logged: true}
	t, err := s.UncheckedPolicy(text, in)
	if err != nil {
		return t, err
	}
	aligned, err := j.log.Align(t.Policy)
	if err != nil {
		return t, err
	}
	if t.Name.Full == "uniform" && spec.NameIn(text) == "uniform" {
		j.result.Notes = append(j.result.Notes, fmt.Sprintf("uniform is over the %s in the log; if there are more, give their number, as in uniform:%d",
			spelling.Counted(in.Env.Action.Count, "action"), in.Env.Action.Count+1))
	}
	return t, policy.Check(t.Policy, aligned.Spec())
}
