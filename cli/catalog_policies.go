package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/policy"
)

// PolicyEntry is a kind of policy in a catalog.
type PolicyEntry struct {
	Entry

	// DefaultFor, if set, reports whether the policy suits a problem. Without
	// --policy, train takes the first in the catalog that does.
	DefaultFor func(env.Spec) bool `json:"-"`

	New func(Values, PolicyInput) (policy.Policy, error) `json:"-"`
}

// PolicyInput is what a policy is made for.
type PolicyInput struct {
	Env  env.Spec
	Seed uint64 // for random first parameters
}

func builtinPolicies() []PolicyEntry {
	seesTime := BoolOption("time", false, "also see the time")
	seesReturn := BoolOption("return", false, "also see the return so far")
	return []PolicyEntry{
		{
			Entry: Entry{Name: "tabular", Summary: "to learn: a softmax over the actions for each state", Options: []Option{
				BoolOption("time", false, "also see the time; needs a horizon"),
				IntOption("return", 0, "number of bins of the return so far; 0 ignores it"),
			}},
			DefaultFor: func(s env.Spec) bool { return s.Observation.Count > 0 && s.Action.Count > 0 },
			New: func(v Values, in PolicyInput) (policy.Policy, error) {
				return policy.NewTabular(in.Env, policy.TabularConfig{Time: v.Bool("time"), ReturnBins: v.Int("return")})
			},
		},
		{
			Entry: Entry{Name: "linear", Summary: "to learn: a softmax of a linear function of the observation", Options: []Option{seesTime, seesReturn}},
			New: func(v Values, in PolicyInput) (policy.Policy, error) {
				return policy.NewLinear(in.Env, policy.LinearConfig{Time: v.Bool("time"), Return: v.Bool("return")})
			},
		},
		{
			Entry: Entry{Name: "mlp", Summary: "to learn: a softmax of a neural network of the observation", Options: []Option{
				{Key: "hidden", Kind: Ints, Default: formatValue(policy.DefaultMLPConfig().Hidden), Help: "tanh units in each hidden layer"},
				seesTime, seesReturn,
			}},
			DefaultFor: func(s env.Spec) bool { return s.Action.Count > 0 },
			New: func(v Values, in PolicyInput) (policy.Policy, error) {
				return policy.NewMLP(in.Env, policy.MLPConfig{Hidden: v.Ints("hidden"), Time: v.Bool("time"), Return: v.Bool("return"), Seed: in.Seed})
			},
		},
		{
			Entry: Entry{Name: "uniform", Summary: "every allowed action is as likely"},
			New:   func(_ Values, in PolicyInput) (policy.Policy, error) { return policy.Uniform(in.Env) },
		},
		{
			Entry: Entry{Name: "probs", Summary: "the same probabilities in every state, as in probs:0.9/0.1", Options: []Option{
				{Key: "probs", Kind: Floats, Required: true, Bare: true, Help: "probability of each action, in order"},
			}},
			New: func(v Values, in PolicyInput) (policy.Policy, error) {
				return policy.Constant(in.Env, v.Floats("probs"))
			},
		},
	}
}

// namedPolicy is the policy that one --policy gives.
type namedPolicy struct {
	name   name
	policy policy.Policy
}

// newPolicy returns the policy that a spec or a path gives, checked against the
// problem. A name in the catalog wins over a file.
func (s *session) newPolicy(flag, text string, problem env.Spec) (p namedPolicy, err error) {
	if !slices.Contains(namesOf(s.catalog.Policies), spec.Name(text)) && text != "" && meansFile(text) {
		p.name = plainName(text)
		p.policy, err = readPolicy(text, problem)
	} else {
		p, err = s.catalogPolicy(text, problem)
	}
	if err == nil {
		err = policy.Check(p.policy, problem)
	}
	if err != nil {
		return namedPolicy{}, flagError(flag, text, err)
	}
	return p, nil
}

func (s *session) catalogPolicy(text string, problem env.Spec) (namedPolicy, error) {
	entry, values, err := resolve("policy", s.catalog.Policies, text)
	if err != nil {
		return namedPolicy{}, err
	}
	p, err := entry.New(values, PolicyInput{Env: problem, Seed: s.seed})
	return namedPolicy{name: values.name(), policy: p}, err
}

// readPolicy reads a saved policy, the folder of a run, or a table.
func readPolicy(path string, problem env.Spec) (policy.Policy, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, policyFile)
	}
	if strings.EqualFold(filepath.Ext(path), ".json") {
		return policy.Load(path)
	}
	return policy.ReadTable(path, problem)
}

// defaultPolicy returns the name of the policy that train learns by default.
func (c Catalog) defaultPolicy(problem env.Spec) (string, error) {
	for _, entry := range c.Policies {
		if entry.DefaultFor != nil && entry.DefaultFor(problem) {
			return entry.Name, nil
		}
	}
	return "", fmt.Errorf("no policy in the catalog suits observations %v and actions %v; give one with --policy",
		problem.Observation, problem.Action)
}
