package envtest_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/rng"
)

type step = env.TimeStep

// inCell3 breaks the steps that end in cell 3.
func inCell3(change func(*step)) env.Factory {
	return copies(walk{after: func(w *walk, s *step) {
		if w.cell == 3 {
			change(s)
		}
	}})
}

func editing(state int, edit func(move []env.Transition)) env.Factory {
	return copies(modelled{edit: func(s int, move []env.Transition) {
		if s == state {
			edit(move)
		}
	}})
}

// blind hides the cell, so that the model's state cannot be read off.
func blind(chance float64) env.Factory {
	hide := func(s *step) { s.Observation = env.Observation{Vector: []float64{0}} }
	hook := func(_ *walk, s *step) { hide(s) }
	return copies(modelled{
		walk: walk{reset: hook, after: hook}, observe: func(_ int, s *step) { hide(s) },
		edit: func(_ int, m []env.Transition) { m[0].Probability, m[1].Probability = 1-chance, chance },
	})
}

type broken struct {
	name    string
	kind    string
	problem string
	factory env.Factory
}

func brokenEnvs(seed uint64) []broken {
	global, sharedCell, sharedVector, single := rng.New(seed, 99), 0, []float64{0}, &walk{}
	shareVector := func(w *walk, s *step) { sharedVector[0], s.Observation.Vector = float64(w.cell), sharedVector }
	var sharedStream *rng.Stream
	calls := 0
	return []broken{
		{"no discount", "invalid-spec", "discount is 0", copies(walk{spec: func(_ *walk, s *env.Spec) { s.Discount = 0 }})},
		{"horizon counts down", "changing-spec", "horizon was 30", copies(walk{spec: func(w *walk, s *env.Spec) { s.Horizon -= w.time }})},
		{"index", "observation", "index is 6", inCell3(func(s *step) { s.Observation.Index = 6 })},
		{"bound", "observation", "is 5.001, outside", inCell3(func(s *step) { s.Observation.Vector[0] = 5.001 })},
		{"NaN component", "observation", "is NaN", inCell3(func(s *step) { s.Observation.Vector[0] = math.NaN() })},
		{"short vector", "observation", "0 components", inCell3(func(s *step) { s.Observation.Vector = nil })},
		{"NaN reward", "reward", "is NaN", inCell3(func(s *step) { s.Reward = math.NaN() })},
		{"infinite reward", "reward", "is -Inf", inCell3(func(s *step) { s.Reward = math.Inf(-1) })},
		{"overflow", "reward", "sum", inCell3(func(s *step) { s.Reward = math.MaxFloat64 })},
		{"nothing allowed", "empty-mask", "none of the 2", inCell3(func(s *step) { s.Allowed = []bool{false, false} })},
		{"long mask", "mask-length", "3 entries", inCell3(func(s *step) { s.Allowed = []bool{true, true, true} })},
		{"trap", "endless", "5000 random actions", copies(walk{
			spec: func(_ *walk, s *env.Spec) { s.Horizon = 0 },
			after: func(w *walk, s *step) {
				if w.time == 20 {
					s.Allowed = []bool{true, false}
				}
			},
		})},
		{"panic", "panic", "Step panicked at faults_test.go", inCell3(func(s *step) { s.Allowed[1] = true })},
		{"panic in the factory", "panic", "the factory panicked", func(context.Context) (env.Env, error) { panic("no licence") }},
		{"error", "error", "out of stock", copies(walk{fail: func(w *walk) error {
			if w.cell == 3 {
				return errors.New("out of stock")
			}
			return nil
		}})},

		{"global generator", "randomness", "the reward", inCell3(func(s *step) { s.Reward = global.Float64() })},
		{"late randomness", "randomness", "not so when all was repeated", copies(walk{after: func(_ *walk, s *step) {
			if calls++; calls == 3000 { // once, after the first replay
				s.Reward = -100
			}
		}})},
		{"kept total", "reset-leak", "after other episodes", copies(walk{after: func(w *walk, s *step) {
			w.carried++
			s.Reward = float64(w.carried)
		}})},
		{"cleared at the end", "abandon-leak", "dropped midway", copies(walk{after: func(w *walk, s *step) {
			w.carried++
			if s.Reward = float64(w.carried); s.Terminated || w.time == 30 {
				w.carried = 0
			}
		}})},
		{"global state", "shared-state", "took turns", copies(walk{
			reset: func(w *walk, _ *step) { sharedCell = w.cell },
			after: func(w *walk, s *step) { s.Reward, sharedCell = float64(w.cell-sharedCell), w.cell },
		})},
		{"global stream", "shared-state", "took turns", copies(walk{
			reset: func(w *walk, _ *step) { sharedStream = w.stream },
			after: func(_ *walk, s *step) { s.Reward = sharedStream.Float64() },
		})},
		{"global buffer", "shared-state", "component 0", copies(walk{reset: shareVector, after: shareVector})},
		{"one instance", "shared-state", "took turns", func(context.Context) (env.Env, error) { return single, nil }},
		{"slots collide", "batch", "slot of Advance", copies(batched{slot: func(i int) int { return i / 2 }})},
		{"lanes share a stream", "vector", "in a lane", copies(vectored{meddle: func(v *vectored, lane int, c *env.Columns) {
			v.lanes[lane].stream = &c.EnvStreams[0]
		}})},
		{"a lane pays one bit more", "vector", "reward", copies(vectored{alter: func(s *step) { s.Reward = math.Nextafter(s.Reward, 1e9) }})},
		{"a lane shows another vector", "vector", "component 0", copies(vectored{alter: func(s *step) { s.Observation.Vector[0] /= 2 }})},
		{"a lane ends early", "vector", "in a lane", copies(vectored{alter: func(s *step) { s.Terminated = true }})},
		{"another lane is written", "vector", "in a lane", copies(vectored{meddle: func(_ *vectored, lane int, c *env.Columns) {
			c.Steps[0].Observation = c.Steps[lane].Observation
		}})},

		{"sum", "model-invalid", "sum to 0.9", editing(2, func(m []env.Transition) { m[0].Probability = 0.4 })},
		{"no such state", "model-invalid", "state 9", editing(2, func(m []env.Transition) { m[0].Next = 9 })},
		{"start", "model-start", "observation 1", copies(modelled{starts: []env.Start{{Probability: 1}}})},
		{"next state", "model-observation", "in state 2", editing(2, func(m []env.Transition) { m[1].Next = 4 })},
		{"mask", "model-mask", "for state 3", copies(modelled{observe: func(state int, s *step) {
			s.Allowed = []bool{state != 3, true}
		}})},
		{"reward", "model-reward", "lists [-2]", editing(2, func(m []env.Transition) { m[1].Reward = -2 })},
		{"last reward", "model-reward", "lists [7]", editing(4, func(m []env.Transition) { m[1].Reward = 7 })},
		{"no end", "model-termination", "terminated true", editing(4, func(m []env.Transition) { m[1].Terminated = false })},
		{"early end", "model-termination", "terminated false", editing(2, func(m []env.Transition) { m[1].Terminated = true })},
		{"early truncation", "model-termination", "truncated", copies(modelled{walk: walk{
			after: func(w *walk, s *step) { s.Truncated = w.time == 9 },
		}})},
		{"chance", "model-probability", "in state 2", editing(2, func(m []env.Transition) { m[0].Probability, m[1].Probability = 0.3, 0.7 })},
		{"start chance", "model-probability", "Reset", copies(modelled{starts: []env.Start{{Probability: 0.2}, {State: 1, Probability: 0.8}}})},
		{"hidden chance", "model-probability", "the model expects", blind(0.25)},
	}
}

func TestEachFaultHasItsOwnName(t *testing.T) {
	for seed := range uint64(5) {
		for _, b := range brokenEnvs(seed) {
			report, err := envtest.Run(t.Context(), b.factory, envtest.Config{Seed: seed, Steps: 20_000, EpisodeSteps: 5000})
			if err != nil || len(report.Findings) != 1 {
				t.Errorf("%s, seed %d: got %v and the error %v; want one finding", b.name, seed, report.Findings, err)
			} else if f := report.Findings[0]; f.Kind != b.kind || !strings.Contains(f.Problem, b.problem) || f.Mend == "" || f.Seed != seed {
				t.Errorf("%s: got %v; want %s with %q", b.name, f, b.kind, b.problem)
			}
		}
	}
}

func TestSoundEnvironmentsPass(t *testing.T) {
	for name, factory := range map[string]env.Factory{
		"plain": copies(walk{}), "model": copies(modelled{}), "hidden state": blind(0.5),
		"batch":      copies(batched{slot: func(i int) int { return i }}),
		"vector":     copies(vectored{}),
		"no horizon": copies(walk{spec: func(_ *walk, s *env.Spec) { s.Horizon = 0 }}),
		"float32 on its bound": copies(walk{
			spec:  func(_ *walk, s *env.Spec) { s.Observation.High[0] = 5.3 },
			after: func(_ *walk, s *step) { s.Observation.Vector[0] = float64(float32(5.3)) },
		}),
		"empty last mask": copies(walk{after: func(_ *walk, s *step) { s.Allowed = []bool{!s.Terminated, !s.Terminated} }}),
		"rounded rewards": editing(2, func(m []env.Transition) { m[1].Reward -= 1e-15 }),
	} {
		for seed := range uint64(5) {
			report, err := envtest.Run(t.Context(), factory, envtest.Config{Seed: seed, Steps: 20_000})
			if err != nil || len(report.Findings)+len(report.Warnings) > 0 {
				t.Errorf("%s: got %+v and the error %v", name, report, err)
			}
		}
	}
}
