package evaluate

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// behaviorFlags are for the methods that sample another policy than the target.
type behaviorFlags struct {
	text, save string
	force      bool
	session.NamedPolicy
}

func (f *behaviorFlags) Declare(flags *pflag.FlagSet) {
	flagset.Text(flags, &f.text, "behavior", "SPEC", "policy that --method is samples, or that bpsr starts from")
	flagset.Text(flags, &f.save, "save-behavior", "FILE", "save the behavior policy that bpsr finds, as .json")
	flags.BoolVar(&f.force, "force", false, "overwrite --save-behavior")
}

// check refuses the flags that the method would ignore.
func (f *behaviorFlags) check(method string) error {
	switch {
	case f.text != "" && method != "is" && method != "bpsr":
		return errors.New("--behavior needs --env with --method is or --method bpsr")
	case f.save != "" && method != "bpsr":
		return errors.New("--save-behavior needs --env with --method bpsr")
	case f.force && f.save == "":
		return errors.New("--force needs --save-behavior")
	}
	return nil
}

// load reads the behavior policy, if there is one, and checks the file to save.
func (f *behaviorFlags) load(ctx context.Context, s *session.Session, j *job, method string) (err error) {
	if err := f.checkSave(len(j.Policies)); err != nil {
		return session.FlagError("save-behavior", f.save, err)
	}
	if f.text == "" {
		return nil
	}
	if f.NamedPolicy, err = s.NewPolicy("behavior", f.text, j.env.Spec); err != nil {
		return err
	}
	if err := j.env.CheckCovers(ctx, f.Policy); err != nil {
		return session.FlagError("behavior", f.text, err)
	}
	if method != "is" { // a search also runs the target, so its start may have gaps
		return nil
	}
	for _, p := range j.Policies {
		if err := j.env.CheckCovers(ctx, bpsr.Guarded(j.env.Spec, p.Policy, f.Policy)); err != nil {
			return session.FlagError("behavior", f.text, fmt.Errorf("policy %s: %w", p.Name, err))
		}
	}
	return nil
}

// maxWeighted is the most importance weights that a method holds.
const maxWeighted = 50_000_000

// checkWeighted refuses too many episodes, each with a weight for so many policies.
func checkWeighted(episodes, policies int) error {
	if episodes > maxWeighted/policies {
		return fmt.Errorf("it would hold %s importance weights, and the limit is %s; lower --episodes",
			spelling.Grouped(int64(episodes)*int64(policies)), spelling.Grouped(maxWeighted))
	}
	return limit.Fit(context.TODO(), int64(episodes)*int64(policies), 110, "importance weights to hold")
}

func importanceMethod() MethodEntry {
	return MethodEntry{spec.Entry{Name: "is", Summary: "weight the episodes of --behavior"}, prepareImportance}
}

func prepareImportance(_ spec.Values, j *job) (method, error) {
	behavior := j.behavior
	if behavior.Policy == nil {
		return nil, errors.New("it needs --behavior, such as --behavior uniform; --method bpsr searches for one")
	}
	if err := checkWeighted(j.Episodes, len(j.Policies)); err != nil {
		return nil, err
	}
	var targets []policy.Policy
	for _, p := range j.Policies {
		targets = append(targets, p.Policy)
	}
	return func(ctx context.Context, _ *session.Session, runner *rollout.Runner, r *Result) error {
		episodes, err := bpsr.Sample(ctx, runner, behavior.Policy, j.Episodes, targets...)
		if fault, ok := errors.AsType[*bpsr.TargetError](err); ok {
			err = fmt.Errorf("policy %s: %w", j.Policies[fault.Target].Name, fault.Err)
		}
		if errors.Is(err, bpsr.ErrSupport) {
			err = session.FlagError("behavior", behavior.text, err)
		}
		if err != nil {
			return err
		}
		r.basis = fmt.Sprintf("%s of %s, importance-weighted", spelling.Counted(j.Episodes, "episode"), render.Printable(behavior.Name.String()))
		return r.AddWeighted(ctx, j.Policies, episodes, j.Measures)
	}, nil
}
