package planner

import (
	"errors"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
)

func TestOnlyNewOutcomesCountTowardTheLimit(t *testing.T) {
	problem := env.Spec{Observation: env.Discrete(1), Action: env.Discrete(1), Horizon: 1, Discount: 1}
	learned := newTable(problem)
	learned.atoms = maxOutcomes - 2
	for i, reward := range []float64{1, 1, 2, 1, 3} {
		var batch env.Trajectories
		batch.Add(&env.TimeStep{}, env.Action{}, false).Reward = reward
		batch.End(&env.TimeStep{Return: reward, Terminated: true})
		if err := learned.add(problem, &batch, minAtoms); errors.Is(err, agents.ErrTooLarge) != (reward == 3) {
			t.Errorf("step %d gave %v; want an error at the third distinct reward alone", i, err)
		}
	}
}
