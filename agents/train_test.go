package agents_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// summer adds up noisy returns, so an episode that is lost or repeated shows.
type summer struct {
	Sum    float64
	Count  int
	midway func(*summer) error // called once an iteration's episodes have run
}

func (a *summer) Learn(ctx context.Context, runner *rollout.Runner, _ agents.Budget) (agents.Iteration, error) {
	returns, err := runner.Returns(ctx, must.Get(policy.Uniform(runner.Spec())), 1)
	if err == nil && a.midway != nil {
		err = a.midway(a)
	}
	if err != nil {
		return agents.Iteration{}, err
	}
	a.Sum, a.Count = a.Sum+returns[0], a.Count+1
	return agents.Iteration{Objective: []float64{math.NaN(), math.Inf(-1), 0.1}[a.Count%3], Mean: a.Sum}, nil
}

func (a *summer) Policy() policy.Policy      { return nil }
func (a *summer) State() ([]byte, error)     { return json.Marshal(a) }
func (a *summer) Restore(state []byte) error { return json.Unmarshal(state, a) }

// at returns an agent that does something in the iteration after so many.
func at(count int, do func(*summer) error) *summer {
	return &summer{midway: func(a *summer) error {
		if a.Count == count {
			return do(a)
		}
		return nil
	}}
}

func newConfig(t *testing.T, episodes int) agents.Config {
	checkpoints := agents.DefaultCheckpoints(filepath.Join(t.TempDir(), "checkpoint.json"))
	checkpoints.Every, checkpoints.Settings = time.Hour, []agents.Setting{{Name: "size", Value: "<3>"}}
	return agents.Config{Episodes: episodes, Checkpoints: checkpoints, Curve: new(agents.Curve)}
}

func train(ctx context.Context, agent agents.Agent, config agents.Config) (agents.Progress, error) {
	noisy := must.Get(singlestate.New(singlestate.Config{Rewards: []float64{0, 1}, Noise: 1}))
	runner := must.Get(rollout.New(context.Background(), noisy, rollout.Config{Seed: math.MaxUint64, Workers: 1}))
	defer runner.Close()
	return agents.Train(ctx, agent, runner, config)
}

func TestResumeEqualsUnbroken(t *testing.T) {
	whole := newConfig(t, 4100)
	must.Get(train(t.Context(), &summer{}, whole))
	broken := errors.New("broken")
	for _, cause := range []string{"cancel", "failure", "observer", "panic"} {
		config := newConfig(t, 4100)
		for _, count := range []int{0, 7, 2000, 2001, 4002} {
			ctx, cancel := context.WithCancel(t.Context())
			agent, stopping, want := &summer{}, config, count
			switch cause {
			case "cancel":
				agent, want = at(count, func(*summer) error { cancel(); return nil }), count+1
			case "failure":
				agent = at(count, func(*summer) error { return broken })
			case "panic": // the half-changed state must not be saved
				agent, want = at(count, func(a *summer) error { a.Sum = 1e9; panic(broken) }), 0
			case "observer":
				want = count + 1
				stopping.Observers = []agents.Observer{func(p agents.Progress) error { return map[int]error{want: broken}[p.Iteration] }}
			}
			_, err := train(ctx, agent, stopping)
			cancel()
			if saved := must.Get(agents.ReadCheckpoint(config.Checkpoints.Path)); err == nil || saved.Finished || saved.Progress.Iteration != want {
				t.Fatalf("%s: got %v and a checkpoint at %+v; want an error and iteration %d", cause, err, saved.Progress, want)
			}
		}
		for range 2 { // the second finds it finished
			must.Get(train(t.Context(), &summer{}, config))
			if !bytes.Equal(must.Get(os.ReadFile(config.Checkpoints.Path)), must.Get(os.ReadFile(whole.Checkpoints.Path))) ||
				fmt.Sprint(*config.Curve) != fmt.Sprint(*whole.Curve) {
				t.Errorf("%s: the resumed run differs from the unbroken one", cause)
			}
		}
	}
}

func TestAnAgentThatIsDoneStaysDone(t *testing.T) {
	config := newConfig(t, 10)
	must.Get(train(t.Context(), at(4, func(*summer) error { return agents.ErrDone }), config))
	agent := &summer{}
	if got := must.Get(train(t.Context(), agent, config)); got.Episodes != 4 || agent.Count != 4 {
		t.Errorf("resumed to %+v and %+v; want 4 episodes", got, agent)
	}
}

func TestEvery(t *testing.T) {
	for every, want := range map[time.Duration]string{0: "[1 2 3]", time.Hour: "[0 0 0]"} {
		config := newConfig(t, 3)
		var saved []int
		config.Checkpoints.Every, config.Observers = every, []agents.Observer{func(agents.Progress) error {
			saved = append(saved, must.Get(agents.ReadCheckpoint(config.Checkpoints.Path)).Progress.Iteration)
			return nil
		}}
		if must.Get(train(t.Context(), &summer{}, config)); fmt.Sprint(saved) != want {
			t.Errorf("every %v: the checkpoint held iterations %v; want %s", every, saved, want)
		}
	}
}

func TestCurveIsEvenAndBounded(t *testing.T) {
	for n, stride := range map[int]int{1: 1, 2000: 1, 2001: 2, 2002: 2, 4000: 2, 4001: 4, 50_000: 32} {
		var curve agents.Curve
		must.Get(train(t.Context(), &summer{}, agents.Config{Episodes: n, Curve: &curve}))
		var got, want []int
		for i := 1; i < n; i += stride {
			want = append(want, i)
		}
		for _, p := range curve {
			got = append(got, p.Iteration)
		}
		if fmt.Sprint(got) != fmt.Sprint(append(want, n)) {
			t.Errorf("%d iterations gave %d points; want one in %d, and the last", n, len(got), stride)
		}
	}
}

// picky rejects every state.
type picky struct{ summer }

func (*picky) Restore([]byte) error { return errors.New("too few rows") }

func TestRefusedCheckpointsStayAsTheyWere(t *testing.T) {
	config := newConfig(t, 5)
	path := config.Checkpoints.Path
	must.Get(train(t.Context(), &summer{}, config))
	good := string(must.Get(os.ReadFile(path)))
	refused := func(text string, agent agents.Agent, config agents.Config, want string) {
		t.Helper()
		must.Get(0, os.WriteFile(path, []byte(text), 0o600))
		_, err := train(t.Context(), agent, config)
		if !errors.Is(err, agents.ErrCheckpoint) || !strings.Contains(err.Error(), want) || string(must.Get(os.ReadFile(path))) != text {
			t.Errorf("got %v; want %q and the file untouched", err, want)
		}
	}
	refused("", &summer{}, config, "damaged")
	refused(good[:len(good)/2], &summer{}, config, "damaged")
	refused(strings.Replace(good, `"Count":5`, `"Count":4`, 1), &summer{}, config, "checksum")
	refused(`{"format":"riskgym-policy","version":1}`, &summer{}, config, "not a checkpoint")
	refused(`{"format":"riskgym-checkpoint","version":3,"sha256":[]}`, &summer{}, config, "version 3, and this riskgym reads up to 2")
	refused(good, &picky{}, config, "too few rows")
	longer, other, bare := config, config, config
	longer.Episodes, other.Checkpoints.Settings, bare.Checkpoints.Settings = 6, []agents.Setting{{Name: "size", Value: "4"}}, nil
	refused(good, &summer{}, longer, `episodes was "5" and is now "6"`)
	refused(good, &summer{}, other, `size was "<3>" and is now "4"`)
	refused(good, &summer{}, bare, `size was "<3>" and is now ""`)

	var indented bytes.Buffer
	must.Get(0, json.Indent(&indented, []byte(good), "\r", " "))
	must.Get(0, os.WriteFile(path, indented.Bytes(), 0o600))
	if _, err := agents.ReadCheckpoint(path); err != nil {
		t.Errorf("an indented checkpoint: %v", err)
	}
}

func TestACheckpointNeedsAResumableAgent(t *testing.T) {
	_, err := train(t.Context(), struct{ agents.Agent }{&summer{}}, newConfig(t, 5))
	if err == nil || !strings.Contains(err.Error(), "not Resumable") {
		t.Errorf("got %v", err)
	}
}
