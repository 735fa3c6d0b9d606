package agents_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

func orPanic[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A run that is stopped goes on from its checkpoint, with a new agent and runner.
func ExampleTrain() {
	dir := orPanic(os.MkdirTemp("", "run"))
	defer os.RemoveAll(dir)

	train := func(observe agents.Observer) (agents.Progress, error) {
		ctx := context.Background()
		runner := orPanic(rollout.New(ctx, orPanic(singlestate.New(singlestate.DefaultConfig())), rollout.DefaultConfig()))
		defer runner.Close()
		config := pgcpt.DefaultConfig()
		config.Batch = 100
		agent := orPanic(pgcpt.New(orPanic(policy.NewTabular(runner.Spec(), policy.TabularConfig{})), riskmeasures.Mean{}, config))
		return agents.Train(ctx, agent, runner, agents.Config{
			Episodes:    2000,
			Observers:   []agents.Observer{observe},
			Checkpoints: agents.DefaultCheckpoints(filepath.Join(dir, "checkpoint.json")),
		})
	}
	for range 2 {
		progress, err := train(func(agents.Progress) error { return errors.New("stopped") })
		fmt.Println(err, "after iteration", progress.Iteration)
	}
	// Output:
	// stopped after iteration 1
	// stopped after iteration 2
}
