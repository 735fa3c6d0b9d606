package offpolicy_test

import (
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// writtenNormal is a standard normal policy, for batches made by hand.
type writtenNormal struct{ action env.Space }

func (p writtenNormal) Spec() policy.Spec   { return policy.Spec{Action: p.action} }
func (p writtenNormal) Actor() policy.Actor { return p }

func (writtenNormal) Act(_ *env.TimeStep, r *rng.Stream) (env.Action, error) {
	return env.Action{Vector: []float64{r.NormFloat64()}}, nil
}

func (writtenNormal) LogProbability(_ *env.TimeStep, a env.Action) (float64, error) {
	return -a.Vector[0]*a.Vector[0]/2 - math.Log(2*math.Pi)/2, nil
}

func TestWriterKeepsVectorsAndEveryBit(t *testing.T) {
	problem := env.Spec{Observation: env.Box([]float64{-1, -1}, []float64{1, 1}), Action: env.Box([]float64{-1}, []float64{1}), Discount: 1}
	var batch env.Trajectories
	step := env.TimeStep{Observation: env.Observation{Vector: []float64{1.0 / 3, -5e-324}}}
	batch.Add(&step, env.Action{Vector: []float64{40}}, true).Reward = math.MaxFloat64
	batch.End(&step)
	columns := []string{"episode", "step", "state_0", "state_1", "action_0", "reward", "log_propensity"}

	for _, name := range []string{"log.csv", "log.tsv.gz", "log.jsonl", "log.parquet"} {
		path := filepath.Join(t.TempDir(), name)
		w, err := offpolicy.NewWriter(path, problem, writtenNormal{problem.Action})
		if err != nil {
			t.Fatal(err)
		}
		for _, err := range []error{w.Write(&batch), w.Write(&batch), w.Commit()} {
			if err != nil {
				t.Fatal(err)
			}
		}
		r, err := table.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(r.Columns(), columns) || !r.Next() || !r.Next() {
			t.Fatalf("%s: columns %q, %v", name, r.Columns(), r.Err())
		}
		for i, want := range []float64{1, 0, 1.0 / 3, -5e-324, 40, math.MaxFloat64, -800 - math.Log(2*math.Pi)/2} {
			if got, err := r.Float(i); err != nil || got != want {
				t.Errorf("%s: %s is %v (%v), want %v", name, columns[i], got, err, want)
			}
		}
		r.Close()
	}
}
