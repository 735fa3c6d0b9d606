package cli_test

import (
	"context"
	"encoding/json"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// aim shows a mark in [-0.5, 0.5] twice, and charges the squared miss of an action
// in [10, 30], which it reads as [-1, 1].
type aim struct {
	stream  *rng.Stream
	mark    [1]float64
	stepped func()
}

func (*aim) Spec() env.Spec {
	return env.Spec{Observation: env.Box([]float64{-0.5}, []float64{0.5}), Action: env.Box([]float64{10}, []float64{30}), Horizon: 2, Discount: 1}
}

func (e *aim) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, e.mark[0] = r, r.Float64()-0.5
	step.Observation.Vector = e.mark[:]
	return nil
}

func (e *aim) Step(a env.Action, step *env.TimeStep) error {
	e.stepped()
	miss := (a.Vector[0]-20)/10 - e.mark[0]
	step.Reward = -miss * miss
	return e.Reset(e.stream, step)
}

// aimValue is the mean return of a policy that ignores the mark, and draws from
// N(mean, deviation) before clipping to [-1, 1].
func aimValue(mean, deviation float64) float64 {
	const n = 100_000
	square := 0.0
	for i := range n {
		x := min(max(distuv.Normal{Mu: mean, Sigma: deviation}.Quantile((float64(i)+0.5)/n), -1), 1)
		square += x * x / n
	}
	return -2 * (square + 1.0/12)
}

func aimCatalog(stepped func()) cli.Catalog {
	catalog := cli.DefaultCatalog()
	catalog.Envs = append(catalog.Envs, cli.EnvEntry{Entry: cli.Entry{Name: "aim"}, New: func(cli.Values) (env.Factory, error) {
		return func(context.Context) (env.Env, error) { return &aim{stepped: stepped}, nil }, nil
	}})
	return catalog
}

type aimResult struct {
	Results  []struct{ Value, StdErr float64 }
	Warnings []string
	Resumed  int
}

func runAim(t *testing.T, line string) (result aimResult) {
	t.Helper()
	status, out, log := run(t.Context(), aimCatalog(func() {}), line+" --json")
	if status != 0 {
		t.Fatalf("%s: status %d: %s", line, status, log)
	}
	if err := json.Unmarshal([]byte(out), &result); err != nil {
		t.Fatalf("%s: %v\n%s", line, err, out)
	}
	return result
}

// saveAimer saves the policy of [aimValue].
func saveAimer(t *testing.T, mean, deviation float64) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "aimer.json")
	p, err := policy.NewLinear(new(aim).Spec(), policy.LinearConfig{})
	if err == nil {
		p, err = p.WithParameters([]float64{0, mean, math.Log(deviation - 0.01)})
	}
	if err == nil {
		err = policy.Save(path, p)
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestGaussiansLearnInEveryAgent(t *testing.T) {
	// No policy that ignores the mark beats -1/6, and the first has about -0.63.
	for _, flags := range []string{
		"--agent pgcpt --episodes 4000", "--agent pncpt --policy gaussian:hidden=8 --episodes 4000",
		"--agent pgcpt:spsa --policy linear", "--agent pncpt:spsa --policy linear", "--agent mps --policy linear",
	} {
		for _, measure := range []string{"mean", "cvar:0.2"} {
			out := filepath.Join(t.TempDir(), "run")
			runAim(t, "train --env aim --measure "+measure+" --out "+out+" "+flags)
			if got := runAim(t, "evaluate --env aim --measure mean --episodes 2000 --policy "+out).Results[0].Value; got < -0.1 {
				t.Errorf("%s for %s: the mean return is %v", flags, measure, got)
			}
		}
	}
}

func TestGaussianEstimatorsAgreeWithQuadrature(t *testing.T) {
	dir, target, want := t.TempDir(), saveAimer(t, 0.4, 0.4), aimValue(0.4, 0.4)
	wide, found := saveAimer(t, 0.2, 0.6), filepath.Join(dir, "found.json")
	lines := []string{
		"--env aim --episodes 20000", "--env aim --episodes 20000 --method is --behavior " + wide,
		"--env aim --episodes 10000 --method bpsr --save-behavior " + found, "--env aim --episodes 10000 --method is --behavior " + found,
	}
	for _, name := range []string{"log.csv", "log.parquet", "log.jsonl"} {
		log := filepath.Join(dir, name)
		runAim(t, "collect --env aim --episodes 10000 --policy "+wide+" --out "+log)
		lines = append(lines, "--estimator is --data "+log, "--estimator wis --data "+log)
	}
	tail := runAim(t, "evaluate --env aim --episodes 100000 --seed 2 --measure cvar:0.1 --policy "+target).Results[0]
	for _, line := range lines {
		got := runAim(t, "evaluate --measure mean --measure cvar:0.1 --policy "+target+" "+line).Results
		if math.Abs(got[0].Value-want) > 4*got[0].StdErr || got[0].StdErr > 0.02 {
			t.Errorf("%s: the mean is %+v, want %v", line, got[0], want)
		}
		if math.Abs(got[1].Value-tail.Value) > 4*math.Hypot(got[1].StdErr, tail.StdErr) || got[1].StdErr > 0.05 {
			t.Errorf("%s: the CVaR is %+v, want %+v", line, got[1], tail)
		}
	}
	got := runAim(t, "evaluate --env aim --measure mean --policy uniform --method is --behavior "+wide).Results[0]
	if want := -2 * (1.0/3 + 1.0/12); math.Abs(got.Value-want) > 4*got.StdErr {
		t.Errorf("the uniform policy has %+v, want %v", got, want)
	}
}

func TestUniformLogDoesNotCoverAGaussian(t *testing.T) {
	log := filepath.Join(t.TempDir(), "log.csv")
	runAim(t, "collect --env aim --episodes 5000 --policy uniform --out "+log)
	got := runAim(t, "evaluate --measure mean --data "+log+" --policy "+saveAimer(t, 0.4, 0.4))
	if !strings.Contains(strings.Join(got.Warnings, "\n"), "a gap in support") {
		t.Errorf("the warnings are %q", got.Warnings)
	}
}

func TestGaussiansAreRefusedWhereActionsMustBeListed(t *testing.T) {
	log := filepath.Join(t.TempDir(), "log.csv")
	runAim(t, "collect --env aim --episodes 100 --policy linear --out "+log)
	for line, want := range map[string]string{
		"train --env aim --agent planner":                                   "an index",
		"train --env aim --policy tabular":                                  "an index",
		"train --env aim --policy uniform":                                  "start from a linear or mlp",
		"train --env gridrisk --policy gaussian":                            "needs a box",
		"solve --env aim --measure mean":                                    "model",
		"evaluate --env aim --policy linear --method exact":                 "model",
		"evaluate --env aim --policy linear --method is --behavior uniform": "outside the box",
		"evaluate --data " + log + " --policy uniform":                      "bounded",
	} {
		if status, _, message := run(t.Context(), aimCatalog(func() {}), line); status != 2 || !strings.Contains(message, want) {
			t.Errorf("%s: status %d, %q; want 2 and %q", line, status, message, want)
		}
	}
}

func TestGaussianRunResumesToTheSamePolicy(t *testing.T) {
	for _, agent := range []string{"pgcpt", "pncpt", "pgcpt:spsa", "pncpt:spsa", "mps"} {
		dir := t.TempDir()
		line := "train --env aim --measure mean --policy mlp:hidden=2 --episodes 3000 --eval-episodes 100 --workers 1 --agent " + agent + " --out " + dir
		runAim(t, line+"/whole")
		ctx, cancel := context.WithCancel(t.Context())
		steps := 0
		status, _, log := run(ctx, aimCatalog(func() {
			if steps++; steps == 3000 {
				cancel()
			}
		}), line+"/cut")
		cancel()
		if status != 130 {
			t.Fatalf("%s: status %d: %s", agent, status, log)
		}
		if runAim(t, line+"/cut --resume").Resumed == 0 {
			t.Errorf("%s started afresh", agent)
		}
		sameFiles(t, dir+"/cut", dir+"/whole")
	}
}
