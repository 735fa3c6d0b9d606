package session

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/warning"
)

// PolicyArgument is the POLICY of a command that needs no problem.
type PolicyArgument struct {
	env       string
	ownLabels bool
}

func (a *PolicyArgument) Declare(flags *pflag.FlagSet) {
	flagset.Text(flags, &a.env, "env", "SPEC", "the problem, which orders the states and actions of a policy table, and lets POLICY be a spec")
}

// Read returns the policy that the command's only argument names.
func (a *PolicyArgument) Read(ctx context.Context, s *Session, command string, args []string) (p NamedPolicy, err error) {
	if len(args) != 1 || args[0] == "" {
		return p, fmt.Errorf("%s needs one policy: a policy.json, the folder of a run, or a policy table", command)
	}
	switch {
	case a.env != "":
		var problem NamedEnv
		if problem, err = s.NewEnv(ctx, a.env); err != nil {
			return p, err
		}
		if p, err = s.UncheckedPolicy(args[0], catalog.PolicyInput{Env: problem.Spec, Seed: s.Seed}); err == nil {
			err = policy.Check(p.Policy, problem.Spec)
		}
	case s.IsPolicyFile(args[0]):
		p, err = s.UncheckedPolicy(args[0], catalog.PolicyInput{Logged: true})
		if err == nil {
			reads := p.Policy.Spec().Observation
			a.ownLabels = p.fromTable || reads.Features != nil || slices.Contains(reads.Labels, policy.Unseen)
		}
	default:
		err = errors.New("it is no file; if it is a spec, give the problem with --env")
	}
	if err != nil {
		return p, fmt.Errorf("policy %q: %w", args[0], err)
	}
	return p, nil
}

// OwnLabels reports whether the policy knows only the labels in its file, as a table or a policy from a log does.
func (a *PolicyArgument) OwnLabels() bool { return a.ownLabels }

// IndexCaveats warns if a table's labels are numbers that could be taken for their indexes, but are not.
func (a *PolicyArgument) IndexCaveats(p policy.Policy) (caveats warning.List) {
	for i, space := range []env.Space{p.Spec().Observation, p.Spec().Action} {
		for index, label := range space.Labels {
			if n, ok := table.PlainNumber(label); a.ownLabels && ok && n != int64(index) {
				what := []string{"state", "action"}[i]
				caveats.Addf(warning.Input, "%s %s has the index %d, as the table's %ss are counted in sorted order; for the problem's indexes, add --env", what, label, index, what)
				break
			}
		}
	}
	return caveats
}
