package external_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/external"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

func gymRunner(t testing.TB, config external.GymConfig, workers int) *rollout.Runner {
	t.Helper()
	factory := must.Get(external.NewGym(config))
	runner := must.Get(rollout.New(t.Context(), factory, rollout.Config{Seed: 1, Workers: workers}))
	t.Cleanup(func() { _ = runner.Close() })
	return runner
}

// The policy is careful and slow, so its value depends on the horizon too.
func TestGymFrozenLakeAgreesWithItsTable(t *testing.T) {
	t.Parallel()
	rows, path := "state,action,probability\n", filepath.Join(t.TempDir(), "policy.csv")
	for state, action := range "0333000031000210" {
		rows += strconv.Itoa(state) + "," + string(action) + ",1\n"
	}
	if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	table := must.Get(tabular.ReadTable(refdata.Path(t, "gymnasium/frozenlake4x4.csv")))
	factory := must.Get(tabular.New(tabular.Config{Table: table, Start: "0", Horizon: 100, Discount: 1}))
	model := must.Get(factory(t.Context()))
	careful := must.Get(policy.ReadTable(path, model.Spec()))
	want := must.Get(exact.Values(t.Context(), model.(env.Model), careful, exact.DefaultConfig(), riskmeasures.Mean{}))[0]

	const episodes = 3000
	runner := gymRunner(t, external.GymConfig{ID: "FrozenLake-v1", Python: gymPython(t)}, 1)
	careful = must.Get(policy.ReadTable(path, runner.Spec()))
	got, deviation := stat.MeanStdDev(must.Get(runner.Returns(t.Context(), careful, episodes)), nil)
	stderr := deviation / math.Sqrt(episodes)
	t.Logf("sampled %.4f ± %.4f, exact %.4f", got, stderr, want)
	if math.Abs(got-want) > 4*stderr {
		t.Error("they differ by over four standard errors")
	}
}

func TestGymResultsIgnoreWorkersAndSlots(t *testing.T) {
	t.Parallel()
	python := gymPython(t)
	returns := func(workers, slots int) []float64 {
		runner := gymRunner(t, external.GymConfig{ID: "Blackjack-v1", Python: python, Slots: slots}, workers)
		return must.Get(runner.Returns(t.Context(), must.Get(policy.Uniform(runner.Spec())), 500))
	}
	if one, many := returns(1, 1), returns(2, 7); !slices.Equal(one, many) || slices.Min(one) == slices.Max(one) {
		t.Errorf("want equal returns that vary; got\n%v\n%v", one, many)
	}
}
