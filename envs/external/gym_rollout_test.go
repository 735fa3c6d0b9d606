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
	"github.com/riskgym/riskgym/internal/refdata"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// gymValue fails the test on an error, as in gymValue(f())(t).
func gymValue[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func gymRunner(t testing.TB, config external.GymConfig, workers int) *rollout.Runner {
	t.Helper()
	factory := gymValue(external.NewGym(config))(t)
	runner := gymValue(rollout.New(t.Context(), factory, rollout.Config{Seed: 1, Workers: workers}))(t)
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
	table := gymValue(tabular.ReadTable(refdata.Path(t, "gymnasium/frozenlake4x4.csv")))(t)
	factory := gymValue(tabular.New(tabular.Config{Table: table, Start: "0", Horizon: 100, Discount: 1}))(t)
	model := gymValue(factory(t.Context()))(t)
	careful := gymValue(policy.ReadTable(path, model.Spec()))(t)
	want := gymValue(exact.Values(t.Context(), model.(env.Model), careful, exact.DefaultConfig(), riskmeasures.Mean{}))(t)[0]

	const episodes = 3000
	runner := gymRunner(t, external.GymConfig{ID: "FrozenLake-v1", Python: refdata.Python(t, "gymnasium")}, 1)
	careful = gymValue(policy.ReadTable(path, runner.Spec()))(t)
	got, deviation := stat.MeanStdDev(gymValue(runner.Returns(t.Context(), careful, episodes))(t), nil)
	stderr := deviation / math.Sqrt(episodes)
	t.Logf("sampled %.4f ± %.4f, exact %.4f", got, stderr, want)
	if math.Abs(got-want) > 4*stderr {
		t.Error("they differ by over four standard errors")
	}
}

func TestGymResultsIgnoreWorkersAndSlots(t *testing.T) {
	t.Parallel()
	python := refdata.Python(t, "gymnasium")
	returns := func(workers, slots int) []float64 {
		runner := gymRunner(t, external.GymConfig{ID: "Blackjack-v1", Python: python, Slots: slots}, workers)
		return gymValue(runner.Returns(t.Context(), gymValue(policy.Uniform(runner.Spec()))(t), 500))(t)
	}
	if one, many := returns(1, 1), returns(2, 7); !slices.Equal(one, many) || slices.Min(one) == slices.Max(one) {
		t.Errorf("want equal returns that vary; got\n%v\n%v", one, many)
	}
}
