package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// PolicyEntry is a kind of policy in a catalog.
type PolicyEntry struct {
	Entry

	// DefaultFor, if set, reports whether the policy suits a problem. Without
	// --policy, train takes the first in the catalog that does.
	DefaultFor func(env.Spec) bool `json:"-"`

	// New makes the policy. One that is an io.Closer is closed after use.
	New func(Values, PolicyInput) (policy.Policy, error) `json:"-"`

	// asDefault, which only built-ins have, returns the options that the policy takes when
	// DefaultFor has chosen it, and whether it meets the need.
	asDefault func(PolicyNeed, riskmeasures.Measure) (options string, suits bool)
}

// PolicyInput is what a policy is made for.
type PolicyInput struct {
	Env  env.Spec
	Seed uint64 // for random first parameters

	// Logged says that Env describes a log, and so has only the labels that occur
	// in it. The policy may know more, and is matched to the log by label.
	Logged bool

	// These are for a policy that starts programs: what interrupts them, if not nil, and
	// how many may be busy at once, if not all cores.
	Context context.Context
	Workers int
}

func builtinPolicies() []PolicyEntry {
	seesTime := BoolOption("time", false, "also see the time")
	seesReturn := BoolOption("return", false, "also see the return so far")
	mlpOptions := []Option{
		{Key: "hidden", Kind: Ints, Default: spec.FormatValue(policy.DefaultMLPConfig().Hidden), Help: "tanh units in each hidden layer"},
		seesTime, seesReturn,
	}
	return append([]PolicyEntry{
		{
			Entry: Entry{Name: "tabular", Summary: "to learn: a softmax over the actions for each state", Options: []Option{
				BoolOption("time", false, "also see the time; needs a horizon"),
				IntOption("return", 0, "number of bins of the return so far; 0 ignores it"),
			}},
			DefaultFor: func(s env.Spec) bool { return s.Observation.Count > 0 && s.Action.Count > 0 },
			asDefault:  defaultTable,
			New: func(v Values, in PolicyInput) (policy.Policy, error) {
				return policy.NewTabular(in.Env, policy.TabularConfig{Time: v.Bool("time"), ReturnBins: v.Int("return")})
			},
		},
		{
			Entry: Entry{Name: "linear", Summary: "to learn: a softmax or Gaussian of a linear function of the observation", Options: []Option{seesTime, seesReturn}},
			New: func(v Values, in PolicyInput) (policy.Policy, error) {
				return policy.NewLinear(in.Env, policy.LinearConfig{Time: v.Bool("time"), Return: v.Bool("return")})
			},
		},
		{
			Entry:      Entry{Name: "mlp", Summary: "to learn: a softmax or Gaussian of a neural network of the observation", Options: mlpOptions},
			DefaultFor: func(s env.Spec) bool { return s.Action.Count > 0 || s.Action.Dim() > 0 },
			New:        newMLP,
			asDefault:  defaultNetwork,
		},
		{
			Entry: Entry{Name: "gaussian", Summary: "to learn: the same as mlp, for a box of actions only", Options: mlpOptions},
			New: func(v Values, in PolicyInput) (policy.Policy, error) {
				if in.Env.Action.Dim() == 0 {
					return nil, fmt.Errorf("a Gaussian policy needs a box of actions, but they are %s; use mlp", in.Env.Action)
				}
				return newMLP(v, in)
			},
		},
		{
			Entry: Entry{Name: "uniform", Summary: "every allowed action is as likely", Options: []Option{
				{Key: "actions", Kind: Int, Bare: true, Help: "number of actions, for a log that may lack some"},
			}},
			New: newUniform,
		},
		{
			Entry: Entry{Name: "probs", Summary: "the same probabilities in every state, as in probs:0.9/0.1", Options: []Option{
				{Key: "probs", Kind: Floats, Required: true, Bare: true, Help: "probability of each action, in order"},
			}},
			New: newProbs,
		},
		{
			Entry: Entry{Name: "column", Summary: "on a log: the target's probability of each logged action, as in column:target", Options: []Option{
				spec.ColumnOption("name", "name of the column"),
			}},
			New: onlyOnLogs,
		},
		{
			Entry: Entry{Name: "action", Summary: "on a log: the action that the target would take, as in action:advice", Options: []Option{
				spec.ColumnOption("name", "name of the column"),
			}},
			New: onlyOnLogs,
		},
		{
			Entry: Entry{Name: "columns", Summary: "on a log: the target's probability of every action, as in columns:p_ for p_left and p_right", Options: []Option{
				spec.ColumnOption("prefix", "what comes before an action's label in the name of its column"),
			}},
			New: onlyOnLogs,
		},
	}, externalPolicies()...)
}

func onlyOnLogs(Values, PolicyInput) (policy.Policy, error) {
	return nil, errors.New("a column is a policy only on a log; use it with evaluate --data")
}

func newMLP(v Values, in PolicyInput) (policy.Policy, error) {
	return policy.NewMLP(in.Env, policy.MLPConfig{Hidden: v.Ints("hidden"), Time: v.Bool("time"), Return: v.Bool("return"), Seed: in.Seed})
}

func newUniform(v Values, in PolicyInput) (policy.Policy, error) {
	actions, count := &in.Env.Action, v.Int("actions")
	switch {
	case !v.Has("actions") || count == actions.Count || actions.Count == 0:
	case !in.Logged:
		return nil, fmt.Errorf("the problem has %d actions; write just uniform", actions.Count)
	case count < actions.Count || count > maxLoggedActions:
		return nil, fmt.Errorf("the log has %s; the number must be from that to %s", spelling.Counted(actions.Count, "action"), spelling.Grouped(maxLoggedActions))
	default:
		known, labels := actions.Indexes(), slices.Clone(actions.Labels)
		for i := 1; len(labels) < count; i++ {
			label := "unlogged " + strconv.Itoa(i)
			if _, taken := known[label]; !taken {
				labels = append(labels, label)
			}
		}
		actions.Count, actions.Labels = count, labels
	}
	return policy.Uniform(in.Env)
}

const maxLoggedActions = 1_000_000

// checkNumbered refuses a log whose actions are numbers other than the places of the probabilities.
// One that has too many actions is refused later, as for any policy.
func checkNumbered(logged env.Space, probabilities []float64) error {
	places := env.Discrete(len(probabilities)).Indexes()
	if logged.Count > len(probabilities) || !slices.ContainsFunc(logged.Labels, func(label string) bool { _, ok := places[label]; return !ok }) {
		return nil
	}
	const mostShown = 10
	labels, rows := slices.Clone(logged.Labels[:min(logged.Count, mostShown)]), ""
	for i, label := range labels {
		rows += fmt.Sprintf(" %s,%v", label, probabilities[i])
	}
	if logged.Count > mostShown {
		labels = append(labels, "...")
	}
	return fmt.Errorf("the probabilities are for the actions 0 to %d, but the log's are labelled %s; give a policy table with the columns "+
		"state,action,probability, or for all states alike a file with the lines: action,probability%s", len(probabilities)-1, strings.Join(labels, ", "), rows)
}

// newProbs gives entry i to a log's action labelled i. Actions that have names take
// the entries in sorted order, as in an environment, if the log has them all.
func newProbs(v Values, in PolicyInput) (policy.Policy, error) {
	probabilities := v.Floats("probs")
	if in.Logged && in.Env.Action.Count > 0 {
		named := slices.ContainsFunc(in.Env.Action.Labels, func(label string) bool {
			_, err := strconv.Atoi(label)
			return err != nil
		})
		if !named {
			if err := checkNumbered(in.Env.Action, probabilities); err != nil {
				return nil, err
			}
			in.Env.Action = env.Discrete(len(probabilities))
		} else if len(probabilities) != in.Env.Action.Count {
			return nil, fmt.Errorf("there are %d probabilities, but the log has %s; give a state,action,probability table",
				len(probabilities), spelling.Counted(in.Env.Action.Count, "named action"))
		}
	}
	return policy.Constant(in.Env, probabilities)
}
