package external_test

import (
	"testing"

	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/envs/external"
	"github.com/riskgym/riskgym/internal/refdata"
)

func TestGymClassicControlAndToyTextPassTheChecks(t *testing.T) {
	t.Parallel()
	python := refdata.Python(t, "gymnasium")
	for id, options := range map[string]map[string]any{ // an id without a version means the latest
		"Acrobot": nil, "CartPole": nil, "MountainCar": nil, "MountainCarContinuous": nil, "Pendulum": nil,
		"Blackjack": nil, "FrozenLake": nil, "Taxi": nil, "CliffWalking": {"max_episode_steps": 200},
	} {
		t.Run(id, func(t *testing.T) {
			t.Parallel()
			factory := gymValue(external.NewGym(external.GymConfig{ID: id, Python: python, Options: options, Slots: 3}))(t)
			for _, finding := range gymValue(envtest.Check(t.Context(), factory, envtest.Config{Seed: 1, Steps: 500}))(t) {
				t.Error(finding)
			}
		})
	}
}
