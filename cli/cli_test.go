package cli_test

import (
	"context"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/riskmeasures"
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
