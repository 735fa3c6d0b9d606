package agents_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

func newPGCPT(runner *rollout.Runner) agents.Agent {
	return must.Get(pgcpt.New(must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{})), riskmeasures.Mean{}, pgcpt.DefaultConfig()))
}

// The budget alone would ask for 50,000 episodes, which is 5 billion steps.
func TestLongEpisodesShrinkTheBatch(t *testing.T) {
	runner := tossRunner(env.Discrete(2), 100_000)
	defer runner.Close()
	must.Get(newPGCPT(runner).Learn(t.Context(), runner, agents.Budget{Total: 1e9}))
	if runner.Steps() != 2_000_000 {
		t.Errorf("the batch had %d steps; want half of the limit of 4,000,000", runner.Steps())
	}
}

func TestReturnsThatOverflowAreAnError(t *testing.T) {
	huge := must.Get(singlestate.New(singlestate.Config{Rewards: []float64{-1e200, 1e200}}))
	runner := must.Get(rollout.New(context.Background(), huge, rollout.Config{Workers: 1}))
	defer runner.Close()
	if _, err := newPGCPT(runner).Learn(t.Context(), runner, agents.Budget{Total: 1000}); err == nil || !strings.Contains(err.Error(), "scale the rewards down") {
		t.Errorf("got %v", err)
	}
}

func TestTooLargeACheckpointIsNotRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "checkpoint.json")
	must.Get(0, errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, 512<<20+1)))
	if _, err := agents.ReadCheckpoint(path); !errors.Is(err, agents.ErrTooLarge) || !strings.Contains(err.Error(), "512 MiB") {
		t.Errorf("got %v", err)
	}
}

type hoarder struct{ agents.Resumable }

func (hoarder) State() ([]byte, error) { return make([]byte, 512<<20+1), nil }

func TestTooLargeACheckpointIsNotWritten(t *testing.T) {
	runner := tossRunner(env.Discrete(2), 1)
	defer runner.Close()
	path := filepath.Join(t.TempDir(), "checkpoint.json")
	agent := struct {
		agents.Agent
		hoarder
	}{Agent: newPGCPT(runner)}
	_, err := agents.Train(t.Context(), agent, runner, agents.Config{Episodes: 10, Checkpoints: agents.DefaultCheckpoints(path)})
	if _, missing := os.Stat(path); !errors.Is(err, agents.ErrTooLarge) || !strings.Contains(err.Error(), "512 MiB") || missing == nil {
		t.Errorf("got %v, and for the file %v", err, missing)
	}
}

// The table has 2,000 parameters, which take 480 kB to train and 2 MB to save.
func TestShortMemoryIsRefusedBeforeAnyWork(t *testing.T) {
	runner := tossRunner(env.Discrete(1000), 1)
	defer runner.Close()
	path := filepath.Join(t.TempDir(), "checkpoint.json")
	train := func(memory int64, path string) error {
		_, err := agents.Train(limit.WithMemory(t.Context(), memory), newPGCPT(runner), runner, agents.Config{Episodes: 10, Checkpoints: agents.DefaultCheckpoints(path)})
		return err
	}
	refused := func(err error, want string) {
		t.Helper()
		if !errors.Is(err, agents.ErrTooLarge) || !strings.Contains(err.Error(), want) || runner.Episodes() > 0 {
			t.Errorf("got %v after %d episodes; want %q", err, runner.Episodes(), want)
		}
	}
	refused(train(400_000, ""), "2000 parameters to train")
	refused(train(1_000_000, path), "2000 parameters to keep in a checkpoint")
	must.Get(0, os.WriteFile(path, make([]byte, 1_000_000), 0o600))
	refused(train(3_000_000, path), "1000000 bytes in "+path)
	if err := train(1_000_000, ""); err != nil {
		t.Error(err)
	}
}
