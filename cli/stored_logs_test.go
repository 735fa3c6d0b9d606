package cli_test

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
)

// The files are as collect wrote them in version 1, and must never be written again.
// The expected values are from pyarrow and pandas.
const storedLogs = "testdata/stored/v1/logs/"

func TestStoredLogsWithLabels(t *testing.T) {
	for _, name := range []string{"labels.csv", "labels.csv.gz", "labels.jsonl", "labels.parquet"} {
		status, out, log := run(t.Context(), cli.DefaultCatalog(), "evaluate --policy uniform --measure mean --json --data "+storedLogs+name)
		var got struct {
			Results         []struct{ Value float64 }
			Episodes, Steps int
			Discount, ESS   float64
		}
		if err := json.Unmarshal([]byte(out), &got); status != 0 || err != nil {
			t.Fatalf("%s: %v, %s", name, err, log)
		}
		if math.Abs(got.Results[0].Value-31.259198125) > 1e-12 || math.Abs(got.ESS-9.849942285494418) > 1e-12 ||
			got.Episodes != 12 || got.Steps != 60 || got.Discount != 0.9 {
			t.Errorf("%s gave %+v", name, got)
		}
		spec := must.Get(offpolicy.ReadLog(t.Context(), storedLogs+name, offpolicy.ReadConfig{})).Spec()
		if labels := slices.Concat(spec.Observation.Labels, spec.Action.Labels); !slices.Equal(labels, []string{"good", "worn", "run", "service"}) {
			t.Errorf("%s has the labels %q", name, labels)
		}
	}
}

func TestStoredLogsWithVectors(t *testing.T) {
	// The sums of state_0, state_1, action_0, action_1, reward and log_propensity.
	want := []float64{8.65150341039596, -11.046523172318423, 3.3836913727396434, -3.3618040345593663, -21.00058928419316, -24.69290495288497}
	for _, name := range []string{"vectors.csv", "vectors.jsonl", "vectors.jsonl.gz", "vectors.parquet"} {
		log, sums := must.Get(offpolicy.ReadLog(t.Context(), storedLogs+name, offpolicy.ReadConfig{})), make([]float64, len(want))
		err := log.Each(func(episode *env.Trajectories, logPropensities []float64) error {
			for i, record := range episode.Steps {
				var step env.TimeStep
				action := episode.At(i, &step)
				for j, x := range slices.Concat(step.Observation.Vector, action.Vector, []float64{record.Reward, logPropensities[i]}) {
					sums[j] += x
				}
			}
			return nil
		})
		if err != nil || log.Episodes() != 6 || log.Steps() != 18 || !slices.EqualFunc(sums, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
			t.Errorf("%s: %d episodes, %d steps, the sums %v, and %v", name, log.Episodes(), log.Steps(), sums, err)
		}
	}
}
