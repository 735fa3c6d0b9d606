package cli_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// run runs a command line, whose arguments hold no spaces, in this process.
func run(ctx context.Context, catalog cli.Catalog, line string) (status int, stdout, stderr string) {
	var out, log strings.Builder
	status = cli.Run(ctx, catalog, strings.Fields(line), nil, &out, &log)
	return status, out.String(), log.String()
}

func TestConcurrentRunsEqualLoneOnes(t *testing.T) {
	catalog, seconds := cli.DefaultCatalog(), regexp.MustCompile(`"seconds": .*`)
	train := func(seed int) string {
		status, out, log := run(t.Context(), catalog, fmt.Sprint("train --episodes 2000 --json --seed ", seed))
		if status != 0 {
			t.Errorf("status %d: %s", status, log)
		}
		return seconds.ReplaceAllString(out, "")
	}
	together := make([]string, 4)
	var runs sync.WaitGroup
	for seed := range together {
		runs.Go(func() { together[seed] = train(seed) })
	}
	runs.Wait()
	for seed, got := range together {
		if want := train(seed); got != want {
			t.Errorf("seed %d gave %s beside others, and %s alone", seed, got, want)
		}
	}
}

func TestCancelUnblocksStandardInput(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	stdin, typing := io.Pipe()
	defer typing.Close()
	go func() {
		fmt.Fprintln(typing, "1") // returns once the command is reading
		cancel()
	}()
	if status := cli.Run(ctx, cli.DefaultCatalog(), []string{"risk", "-"}, stdin, io.Discard, io.Discard); status != 130 {
		t.Errorf("status %d; want 130", status)
	}
}

// crashing fails on its first step.
type crashing struct{ env.Env }

func (crashing) Step(env.Action, *env.TimeStep) error { panic("out of stock") }

func TestOwnEntries(t *testing.T) {
	coin, err := singlestate.New(singlestate.Config{Rewards: []float64{0, 1}})
	if err != nil {
		t.Fatal(err)
	}
	catalog := cli.DefaultCatalog()
	catalog.Envs = append(catalog.Envs, cli.EnvEntry{
		Entry: cli.Entry{Name: "coin", ExtraKeys: true, StartsProgram: true},
		New: func(v cli.Values) (env.Factory, error) {
			return func(ctx context.Context) (env.Env, error) {
				e, err := coin(ctx)
				if v.Extra()["crash"] == "yes" {
					e = crashing{e}
				}
				return e, err
			}, nil
		},
	})
	catalog.Measures = append(catalog.Measures, cli.MeasureEntry{
		Entry: cli.Entry{Name: "careless"},
		New:   func(v cli.Values) (riskmeasures.Measure, error) { return shortfall{v.Float("goal")}, nil },
	})
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"train --env coin", 0, `(?s)20,000 episodes.*cpt:weight=tk`},
		{"evaluate --env coin:b=2,a=1 --policy uniform --json", 0, `"env": "coin:a=1,b=2"`},
		{"list envs", 0, `(?s)coin.*other keys.*starts a program`},
		{"train --env coin:crash=yes", 1, `episode.*out of stock`},
		{"train --measure careless", 1, `careless reads "goal"`},
	} {
		status, out, log := run(t.Context(), catalog, c.line)
		if status != c.status || !regexp.MustCompile(c.want).MatchString(out+log) || strings.Contains(log, "goroutine") {
			t.Errorf("%s: status %d, %s%s; want %d and %s", c.line, status, out, log, c.status, c.want)
		}
	}

	catalog.Envs = append(catalog.Envs, catalog.Envs[0])
	if status, _, log := run(t.Context(), catalog, "list"); status != 1 || !strings.Contains(log, `two envs named "houseprice"`) {
		t.Errorf("a repeated name gave status %d, %s", status, log)
	}
}

// A program's "wang" stands for any name that a later release adds too. Returns of -3 and
// 5 miss a target of 1 by 2 on average.
func TestOwnEntryWinsOverABuiltin(t *testing.T) {
	own := cli.MeasureEntry{
		Entry: cli.Entry{Name: "wang"},
		New:   func(cli.Values) (riskmeasures.Measure, error) { return shortfall{1}, nil },
	}
	builtin := cli.DefaultCatalog().Measures
	renamed := builtin[0] // the mean, which is 1
	renamed.Name = "wang"
	for _, c := range []struct {
		measures []cli.MeasureEntry
		status   int
		want     string
	}{
		{append(slices.Clone(builtin), own), 0, "wang +-2\n"},
		{append([]cli.MeasureEntry{own}, builtin...), 0, "wang +-2\n"},
		{append(slices.Clone(builtin), renamed), 0, "wang +1\n"},
		{append(slices.Clone(builtin), own, own), 1, `two measures named "wang"`},
	} {
		catalog, before := cli.DefaultCatalog(), len(c.measures)
		catalog.Measures = c.measures
		status, out, log := run(t.Context(), catalog, "evaluate --env singlestate:-3/5 --policy uniform --measure wang --method exact")
		if status != c.status || !regexp.MustCompile(c.want).MatchString(out+log) {
			t.Errorf("status %d, %s%s; want %d and %s", status, out, log, c.status, c.want)
		}
		if c.measures[before-1].Name == "" {
			t.Error("Run changed the program's catalog")
		}
	}
}

func TestALogThatCannotTellSaysSoFirstAndOnce(t *testing.T) {
	_, out, log := run(t.Context(), cli.DefaultCatalog(),
		"evaluate --data ../examples/data/machine_log.csv --policy ../examples/data/careful.csv --policy uniform --measure cvar:0.001 --measure cpt --estimator dr")
	if first, _, _ := strings.Cut(out, "\n"); !strings.HasPrefix(first, "warning: ") || !strings.Contains(first, "cannot tell") || strings.Count(out, "effective sample size of") != 1 {
		t.Errorf("got\n%s%s", out, log)
	}
}

func TestWarningsHaveKinds(t *testing.T) {
	for line, want := range map[string]warning.Kind{
		"select --env singlestate:noise=1 --policy uniform --policy probs:0.25/0.25/0.25/0.25 --measure mean --budget 100": warning.TooClose,
		"decide --problem plant --samples 200":        "",
		"check --env cartpole --steps 1e8 --time 1ms": warning.Incomplete,
	} {
		_, out, log := run(t.Context(), cli.DefaultCatalog(), line+" --json")
		var got struct {
			Warnings []string
			Kinds    []warning.Kind `json:"warning_kinds"`
		}
		if err := json.Unmarshal([]byte(out), &got); err != nil || len(got.Kinds) == 0 || len(got.Kinds) != len(got.Warnings) ||
			want != "" && !slices.Contains(got.Kinds, want) {
			t.Errorf("%s: got %+v, %s; want a kind for each warning, among them %q", line, got, log, want)
		}
	}
}
