package offpolicy_test

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

var awkwardLabels = []string{
	"0", "7", "007", "-3", "9000000000", "12345678901234567890", "1.5", "1.234", "1e5", "a b", "a,b", "a;b", `say "go"`, "two\nlines",
	"=1+1", "'=x", "@home", "Total", "NaN", "true", "état", "状态", "reward",
}

func randomNumber(r *rng.Stream) float64 {
	return []float64{0, 1, -1.234, 1e-7, 1e21, r.NormFloat64(), r.NormFloat64() * math.Pow10(r.IntN(500)-250)}[r.IntN(7)]
}

func randomVector(r *rng.Stream, dim int) (vector []float64) {
	for range dim {
		vector = append(vector, randomNumber(r))
	}
	return vector
}

func randomSpace(r *rng.Stream, count, dim int) env.Space {
	var s env.Space
	if dim > 0 {
		s = env.Box(slices.Repeat([]float64{-1}, dim), slices.Repeat([]float64{1}, dim))
	}
	if s.Count = count; count > 0 && r.IntN(3) > 0 {
		first := r.IntN(len(awkwardLabels))
		s.Labels = slices.Concat(awkwardLabels, awkwardLabels)[first:][:count]
	}
	return s
}

// randomEpisodes returns a problem, a policy for it, and steps that it could have taken.
func randomEpisodes(r *rng.Stream) (problem env.Spec, behavior policy.Policy, batch *env.Trajectories) {
	states := r.IntN(6)
	problem = env.Spec{Observation: randomSpace(r, states, r.IntN(3)+1-min(states, 1)), Action: randomSpace(r, 0, 1), Discount: []float64{1, 0.9}[r.IntN(2)]}
	if behavior = (writtenNormal{problem.Action}); r.IntN(3) > 0 {
		problem.Action = randomSpace(r, 1+r.IntN(5), 0)
		behavior = must.Get(policy.Uniform(problem))
	}
	batch = new(env.Trajectories)
	for range 1 + r.IntN(6) {
		var step env.TimeStep
		for step.Time = range 1 + r.IntN(4) {
			step.Observation = env.Observation{Index: r.IntN(max(states, 1)), Vector: randomVector(r, problem.Observation.Dim())}
			step.Allowed = nil
			action := must.Get(behavior.Actor().Act(&step, r))
			for a := range problem.Action.Count {
				step.Allowed = append(step.Allowed, a == action.Index || r.IntN(3) > 0)
			}
			batch.Add(&step, action, true).Reward = randomNumber(r)
		}
		batch.End(&step)
	}
	return problem, behavior, batch
}

// describe spells out every step in terms that do not depend on how labels are numbered.
func describe(spec env.Spec, batch *env.Trajectories, logPropensities []float64) (steps []string) {
	for i, record := range batch.Steps {
		var step env.TimeStep
		action := batch.At(i, &step)
		text := fmt.Sprintf("%d %v %v %v %.13g", step.Time, step.Observation.Vector, action.Vector, record.Reward, math.Exp(logPropensities[i]))
		if spec.Observation.Count > 0 {
			text += " in " + spec.Observation.Label(step.Observation.Index)
		}
		if spec.Action.Count > 0 {
			text += " takes " + spec.Action.Label(action.Index)
		}
		var allowed []string
		for a := range spec.Action.Count {
			if step.Allows(a) {
				allowed = append(allowed, spec.Action.Label(a))
			}
		}
		steps = append(steps, text+" of "+strings.Join(allowed, "|"))
	}
	return steps
}

func TestWritingAndReadingChangesNothing(t *testing.T) {
	dir := t.TempDir()
	for seed := range uint64(150) {
		problem, behavior, batch := randomEpisodes(rng.New(seed))
		path := filepath.Join(dir, "log."+[]string{"csv", "tsv", "jsonl", "parquet", "csv.gz"}[seed%5])
		w := must.Get(offpolicy.NewWriter(path, problem, behavior))
		_ = w.Write(batch) // Commit repeats an error
		if err := w.Commit(); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		log, err := offpolicy.ReadLog(t.Context(), path, offpolicy.ReadConfig{})
		if err == nil {
			log, err = log.Align(behavior)
		}
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		var got []string
		_ = log.Each(func(episode *env.Trajectories, logs []float64) error {
			got = append(got, describe(log.Spec(), episode, logs)...)
			return nil
		})
		want := describe(problem, batch, must.Get(policy.LogProbabilities(behavior, batch)))
		if !slices.Equal(got, want) || log.Episodes() != len(batch.Episodes) || log.Spec().Discount != problem.Discount {
			t.Fatalf("seed %d: read %q with discount %v; want %q", seed, got, log.Spec().Discount, want)
		}
	}
}
