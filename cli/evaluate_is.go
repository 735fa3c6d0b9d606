package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// behaviorFlags are for the methods that sample another policy than the target.
type behaviorFlags struct {
	text, save string
	force      bool
	namedPolicy
}

func (f *behaviorFlags) declare(flags *pflag.FlagSet) {
	textFlag(flags, &f.text, "behavior", "SPEC", "policy that --method is samples, or that bpsr starts from")
	textFlag(flags, &f.save, "save-behavior", "FILE", "save the behavior policy that bpsr finds, as .json")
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
func (f *behaviorFlags) load(ctx context.Context, s *session, j *evaluateJob, method string) (err error) {
	if err := f.checkSave(len(j.policies)); err != nil {
		return flagError("save-behavior", f.save, err)
	}
	if f.text == "" {
		return nil
	}
	if f.namedPolicy, err = s.newPolicy("behavior", f.text, j.env.spec); err != nil {
		return err
	}
	if err := j.env.checkCovers(ctx, f.policy); err != nil {
		return flagError("behavior", f.text, err)
	}
	if method != "is" { // a search also runs the target, so its start may have gaps
		return nil
	}
	for _, p := range j.policies {
		if err := j.env.checkCovers(ctx, bpsr.Guarded(j.env.spec, p.policy, f.policy)); err != nil {
			return flagError("behavior", f.text, fmt.Errorf("policy %s: %w", p.name, err))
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
			grouped(int64(episodes)*int64(policies)), grouped(maxWeighted))
	}
	return limit.Fit(context.TODO(), int64(episodes)*int64(policies), 110, "importance weights to hold")
}

func importanceMethod() methodEntry {
	return methodEntry{Entry{Name: "is", Summary: "weight the episodes of --behavior"}, prepareImportance}
}

func prepareImportance(_ Values, j *evaluateJob) (method, error) {
	behavior := j.behavior
	if behavior.policy == nil {
		return nil, errors.New("it needs --behavior, such as --behavior uniform; --method bpsr searches for one")
	}
	if err := checkWeighted(j.episodes, len(j.policies)); err != nil {
		return nil, err
	}
	var targets []policy.Policy
	for _, p := range j.policies {
		targets = append(targets, p.policy)
	}
	return func(ctx context.Context, _ *session, runner *rollout.Runner, r *evaluateResult) error {
		episodes, err := bpsr.Sample(ctx, runner, behavior.policy, j.episodes, targets...)
		if fault, ok := errors.AsType[*bpsr.TargetError](err); ok {
			err = fmt.Errorf("policy %s: %w", j.policies[fault.Target].name, fault.Err)
		}
		if errors.Is(err, bpsr.ErrSupport) {
			err = flagError("behavior", behavior.text, err)
		}
		if err != nil {
			return err
		}
		r.basis = fmt.Sprintf("%s of %s, importance-weighted", counted(j.episodes, "episode"), printable(behavior.name.String()))
		return r.addWeighted(ctx, j.policies, episodes, j.measures)
	}, nil
}

// addWeighted appends each measure of each policy, from the weights as that
// measure should read them, and the policies' diagnostics.
func (e *estimates) addWeighted(ctx context.Context, policies []namedPolicy, episodes []bpsr.Episodes, measures []namedMeasure) error {
	var bare []riskmeasures.Measure
	for _, m := range measures {
		samples := make([]policySample, len(policies))
		for i, p := range policies {
			samples[i] = policySample{p.name, episodes[i].Sample(m.measure)}
		}
		if err := e.addSamples(ctx, samples, []namedMeasure{m}); err != nil {
			return err
		}
		bare = append(bare, m.measure)
	}
	e.Results, e.Differences = byPolicy(e.Results, len(measures)), byPolicy(e.Differences, len(measures))
	for i, p := range policies {
		e.addDiagnostics(p.name, offpolicy.Diagnose(episodes[i].Sample(bare[0]), bare...))
	}
	return nil
}

// byPolicy reorders results that follow the measures, then the policies.
func byPolicy(results []estimate, measures int) []estimate {
	ordered, policies := results[:0:0], len(results)/measures
	for i := range results {
		ordered = append(ordered, results[i%measures*policies+i/measures])
	}
	return ordered
}
