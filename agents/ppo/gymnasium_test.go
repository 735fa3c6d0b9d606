package ppo_test

import (
	"slices"
	"testing"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/envs/external"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/riskmeasures"
)

// BenchmarkGymnasium gives the median and the worst of three seeds, as train scores them.
// In wind, both the run for CVaR 0.1 and the run for the mean are scored by that CVaR,
// on 1,500 episodes.
func BenchmarkGymnasium(b *testing.B) {
	tail, wind := riskmeasures.CVaR{Alpha: 0.1}, map[string]any{"enable_wind": true}
	for _, c := range []struct {
		name, id, module string
		options          map[string]any
		goal, score      riskmeasures.Measure
		steps            int
	}{
		{"pendulum", "Pendulum-v1", "numpy", nil, mean, mean, 200_000},
		{"car-continuous", "MountainCarContinuous-v0", "numpy", nil, mean, mean, 200_000},
		{"car", "MountainCar-v0", "numpy", nil, mean, mean, 1e6},
		{"acrobot", "Acrobot-v1", "numpy", nil, mean, mean, 1e6},
		{"lander", "LunarLander-v3", "Box2D", nil, mean, mean, 1e6},
		{"lander-continuous", "LunarLanderContinuous-v3", "Box2D", nil, mean, mean, 1e6},
		{"hopper", "Hopper-v5", "mujoco", nil, mean, mean, 1e6},
		{"wind-mean", "LunarLander-v3", "Box2D", wind, mean, tail, 1.5e6},
		{"wind-cvar", "LunarLander-v3", "Box2D", wind, tail, tail, 1.5e6},
	} {
		b.Run(c.name, func(b *testing.B) {
			gym := external.DefaultGymConfig()
			gym.ID, gym.Options, gym.Python = c.id, c.options, refdata.Python(b, "gymnasium", c.module)
			for b.Loop() {
				scores := make([]float64, 3)
				for i := range scores {
					options := riskgym.Options{Seed: uint64(i + 1), Also: []riskmeasures.Measure{c.score}}
					config := riskgym.TrainConfig{Options: options, Steps: c.steps}
					if c.options != nil {
						config.EvalEpisodes = 1500
					}
					run := must.Get(riskgym.Train(b.Context(), must.Get(external.NewGym(gym)), c.goal, config))
					scores[i] = run.Policies[0].Estimates[1].Value
				}
				slices.Sort(scores)
				b.ReportMetric(scores[1], "median")
				b.ReportMetric(scores[0], "worst")
			}
		})
	}
}
