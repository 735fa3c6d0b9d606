package agents_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/mps"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/agents/planner"
	"github.com/riskgym/riskgym/agents/pncpt"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

// toss is in the state of its last action, and pays that action or its negative.
type toss struct {
	spec   env.Spec
	stream *rng.Stream
}

func (e *toss) Spec() env.Spec { return e.spec }

func (e *toss) Reset(r *rng.Stream, step *env.TimeStep) error {
	e.stream, step.Observation = r, env.Observation{Vector: make([]float64, e.spec.Observation.Dim())}
	return nil
}

func (e *toss) Step(a env.Action, step *env.TimeStep) error {
	if step.Reward = float64(a.Index * (2*e.stream.IntN(2) - 1)); e.spec.Observation.Count > 0 {
		step.Observation.Index = a.Index
	}
	return nil
}

func tossRunner(observation env.Space, horizon int) *rollout.Runner {
	spec := env.Spec{Observation: observation, Action: env.Discrete(2), Horizon: horizon, Discount: 1}
	return must.Get(rollout.New(context.Background(), func(context.Context) (env.Env, error) { return &toss{spec: spec}, nil }, rollout.Config{Workers: 1}))
}

const forms = 11

// newForm returns one of the forms of agent whose states differ, with its budget.
func newForm(form uint8) (agents.Agent, *rollout.Runner, int) {
	form %= forms
	runner, m := tossRunner(env.Discrete(2), 2), riskmeasures.DefaultCPT()
	p := must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{}))
	switch form {
	case 8, 9:
		runner = tossRunner(env.Box([]float64{-1}, []float64{1}), 2)
		fallthrough
	case 10:
		p = must.Get(policy.NewLinear(runner.Spec(), policy.LinearConfig{Time: true}))
	}
	switch form {
	case 0, 8, 10:
		return must.Get(pgcpt.New(p, m, pgcpt.DefaultConfig())), runner, 20_000
	case 1, 9:
		return must.Get(pncpt.New(p, m, pncpt.DefaultConfig())), runner, 20_000
	case 2:
		return must.Get(pgcpt.NewSPSA(p, m, pgcpt.DefaultSPSAConfig())), runner, 2000
	case 3, 4:
		config := pncpt.DefaultSPSAConfig()
		config.Paper, config.Batch = form == 4, 5
		return must.Get(pncpt.NewSPSA(p, m, config)), runner, 2000
	case 5, 6:
		config := mps.DefaultConfig()
		config.Paper, config.Batch, config.Population = form == 6, 5, 4
		return must.Get(mps.New(p, m, config)), runner, 5000
	}
	return must.Get(planner.New(runner.Spec(), m, planner.DefaultConfig())), runner, 20
}

var errEnough = errors.New("enough")

// resume trains a form from the checkpoint at path, if any, for so many iterations.
func resume(form uint8, path string, iterations int) (agents.Agent, error) {
	agent, runner, episodes := newForm(form)
	defer runner.Close()
	_, err := agents.Train(context.Background(), agent, runner, agents.Config{
		Episodes: episodes, Checkpoints: agents.Checkpoints{Path: path, Every: time.Hour, Resume: true},
		Observers: []agents.Observer{func(agents.Progress) error {
			if iterations--; iterations == 0 {
				return errEnough
			}
			return nil
		}},
	})
	return agent, err
}

// savedRun returns the "run" of a form's checkpoint after a few iterations.
func savedRun(t testing.TB, form uint8) []byte {
	path := filepath.Join(t.TempDir(), "checkpoint.json")
	if _, err := resume(form, path, 12); !errors.Is(err, errEnough) {
		t.Fatal(err)
	}
	var file struct{ Run json.RawMessage }
	must.Get(0, json.Unmarshal(must.Get(os.ReadFile(path)), &file))
	return file.Run
}

// checkResume gives a run a true checksum, and resumes it. An error is right if the
// run is unsound, but a panic never is, nor a change to a file that is refused.
func checkResume(t *testing.T, form uint8, run []byte) {
	t.Helper()
	var compact bytes.Buffer
	if json.Compact(&compact, run) != nil {
		return
	}
	path := filepath.Join(t.TempDir(), "checkpoint.json")
	file := fmt.Appendf(nil, `{"format":"riskgym-checkpoint","version":1,"sha256":"%x","run":%s}`, sha256.Sum256(compact.Bytes()), run)
	must.Get(0, os.WriteFile(path, file, 0o600))
	agent, err := resume(form, path, 1)
	switch {
	case err != nil && strings.Contains(err.Error(), "panic"):
		t.Fatalf("%v, from %.2000s", err, run)
	case errors.Is(err, agents.ErrCheckpoint) && strings.Contains(err.Error(), path) && !bytes.Equal(must.Get(os.ReadFile(path)), file):
		t.Fatalf("the file was refused, and has changed: %v", err)
	case err != nil && !errors.Is(err, errEnough):
		return
	}
	must.Get(policy.Unmarshal(must.Get(policy.Marshal(agent.Policy()))))
	again, runner, _ := newForm(form)
	defer runner.Close()
	state := must.Get(agent.(agents.Resumable).State())
	if err := again.(agents.Resumable).Restore(state); err != nil || !bytes.Equal(must.Get(again.(agents.Resumable).State()), state) {
		t.Fatalf("the state that follows %.2000s does not restore as it is: %v", run, err)
	}
}

func FuzzResume(f *testing.F) {
	for form := range uint8(forms) {
		if form != 8 && form != 9 { // a critic's state is too long to mutate well
			f.Add(form, savedRun(f, form))
		}
	}
	f.Fuzz(checkResume)
}

// FuzzResumeValue replaces one value, which keeps the JSON whole and so gets further.
func FuzzResumeValue(f *testing.F) {
	values := []string{"null", "0", "-1", "1", "3", "1e308", "9223372036854775807", "1e-320", "true", "[]", "[1]", "[null]", "[-1,0,1]", "{}"}
	keyed := regexp.MustCompile(`:\[*(\[[^\[\]{}]*\]|[-\w.+]+)`)
	var (
		runs   [forms][]byte
		places [forms][][]int
	)
	for form := range uint8(forms) {
		runs[form] = savedRun(f, form)
		places[form] = keyed.FindAllSubmatchIndex(runs[form][:bytes.Index(runs[form], []byte(`"curve"`))], -1)
		f.Add(form, uint16(18), form)
	}
	for _, found := range []struct {
		form  uint8
		after string
		value string
	}{{1, `"means":[`, "1e308"}, {7, `"starts":[`, "9223372036854775807"}, {7, `"counts":[`, "9223372036854775807"}} {
		place := slices.IndexFunc(places[found.form], func(at []int) bool { return bytes.HasSuffix(runs[found.form][:at[2]], []byte(found.after)) })
		f.Add(found.form, uint16(place), uint8(slices.Index(values, found.value)))
	}
	f.Fuzz(func(t *testing.T, form uint8, place uint16, value uint8) {
		form %= forms
		run, at := runs[form], places[form][int(place)%len(places[form])]
		checkResume(t, form, fmt.Appendf(nil, "%s%s%s", run[:at[2]], values[int(value)%len(values)], run[at[3]:]))
	})
}
