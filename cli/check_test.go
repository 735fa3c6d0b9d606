package cli_test

import (
	"context"
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/rng"
)

// checkPasses wants a clean check in which the given check ran too.
func checkPasses(t *testing.T, args, check string) {
	t.Helper()
	status, stdout, stderr := run(t.Context(), cli.DefaultCatalog(), "check --json --env "+args)
	var got struct {
		Passed bool
		envtest.Report
	}
	err := json.Unmarshal([]byte(stdout), &got)
	if err != nil || status != 0 || !got.Passed || got.Steps == 0 || !slices.Contains(got.Checks, check) {
		t.Errorf("%s: status %d, %v\n%s%s", args, status, err, stdout, stderr)
	}
}

func TestCheckPassesBuiltInEnvironments(t *testing.T) {
	for _, entry := range cli.DefaultCatalog().Envs {
		if !entry.StartsProgram && !slices.ContainsFunc(entry.Options, func(o cli.Option) bool { return o.Required }) {
			checkPasses(t, entry.Name+" --steps 20000", "endings")
		}
	}
	checkPasses(t, "singlestate:noise=1 --steps 20000", "endings")
	checkPasses(t, "tabular:../examples/data/machine.csv,start=good --steps 20000", "model")
}

func TestCheckPassesGymnasium(t *testing.T) {
	python := refdata.Python(t, "gymnasium")
	for _, id := range []string{
		"CartPole-v1", "MountainCar-v0", "MountainCarContinuous-v0", "Acrobot-v1", "Pendulum-v1",
		"FrozenLake-v1", "Taxi-v4", "Blackjack-v1", "CliffWalking-v1",
	} {
		t.Run(id, func(t *testing.T) {
			t.Parallel()
			checkPasses(t, "gym:id="+id+",python="+python+" --steps 1000", "endings")
		})
	}
}

// unpaid has a reward that is not a number.
type unpaid struct{ discount float64 }

func (u unpaid) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(1), Horizon: 1, Discount: u.discount}
}

func (unpaid) Reset(*rng.Stream, *env.TimeStep) error { return nil }

func (unpaid) Step(_ env.Action, step *env.TimeStep) error {
	step.Reward = math.NaN()
	return nil
}

func TestCheckStatuses(t *testing.T) {
	catalog := cli.DefaultCatalog()
	catalog.Envs = append(catalog.Envs, cli.EnvEntry{
		Entry: cli.Entry{Name: "unpaid", Summary: "broken", Options: []cli.Option{cli.FloatOption("discount", 1, "discount")}},
		New: func(v cli.Values) (env.Factory, error) {
			return func(context.Context) (env.Env, error) { return unpaid{v.Float("discount")}, nil }, nil
		},
	})
	for _, c := range []struct {
		args           string
		status         int
		stdout, stderr string
	}{
		{"--env cartpole --steps 500", 0, `(?s)steps of random play on 2 instances.*checked: spec, .*no fault found\n$`, `^$`},
		{"--env unpaid --steps 500 --seed 7", 1, `reward \(seed 7, episode 0, step 1\)\n  the reward of action 0 is NaN\n  To mend it: `, `found 1 fault\n`},
		{"--env unpaid --steps 500 --json", 1, `(?s)"passed": false.*"kind": "reward"`, `found 1 fault\n`},
		{"--env unpaid:discount=0", 1, `invalid-spec .*\n  discount is 0`, `found 1 fault\n`},
		{"", 2, `^$`, `check needs --env`},
		{"--env cartpol", 2, `^$`, `did you mean "cartpole"`},
		{"--env cartpole:horizon=0", 2, `^$`, `horizon is 0`},
		{"--env cartpole --time 0s", 2, `^$`, `not a positive time`},
	} {
		status, stdout, stderr := run(t.Context(), catalog, "check "+c.args)
		if status != c.status || !regexp.MustCompile(c.stdout).MatchString(stdout) || !regexp.MustCompile(c.stderr).MatchString(stderr) {
			t.Errorf("%s: status %d\n%s%s", c.args, status, stdout, stderr)
		}
	}
}
