package external_test

import (
	"encoding/json"
	"errors"
	"io"
	"math"
	"os/exec"
	"reflect"
	"regexp"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/external"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/rng"
)

const gymCase = "testdata.gym_cases:Case-v0"

var foundPython atomic.Pointer[string]

// gymPython spares each test the import that proves Gymnasium to be there.
func gymPython(t testing.TB) string {
	t.Helper()
	if foundPython.Load() == nil {
		foundPython.Store(new(refdata.Python(t, "gymnasium")))
	}
	return *foundPython.Load()
}

// openGym starts an environment whose options are the members of a JSON object.
func openGym(t *testing.T, python, id, options string) (env.Env, error) {
	t.Helper()
	config := external.GymConfig{ID: id, Python: python, Unchecked: true}
	if err := json.Unmarshal([]byte("{"+options+"}"), &config.Options); err != nil {
		t.Fatal(err)
	}
	factory, err := external.NewGym(config)
	if err != nil {
		return nil, err
	}
	e, err := factory(t.Context())
	if err == nil {
		t.Cleanup(func() { _ = e.(io.Closer).Close() })
	}
	return e, err
}

// playGym returns the spec, and a copy of the step after a reset and after each action.
func playGym(t *testing.T, python, id, options string, actions ...env.Action) (env.Spec, []env.TimeStep) {
	t.Helper()
	e, err := openGym(t, python, id, options)
	if err != nil {
		t.Fatal(err)
	}
	var step env.TimeStep
	var steps []env.TimeStep
	for err = e.Reset(rng.New(1), &step); err == nil; actions = actions[1:] {
		kept := step
		kept.Allowed, kept.Observation.Vector = slices.Clone(step.Allowed), slices.Clone(step.Observation.Vector)
		if steps = append(steps, kept); len(actions) == 0 {
			return e.Spec(), steps
		}
		err = e.Step(actions[0], &step)
	}
	t.Fatal(err)
	return env.Spec{}, nil
}

// Starting Python is most of the time, so each case tries an observation space and
// an action space at once.
func TestGymSpaces(t *testing.T) {
	t.Parallel()
	python := gymPython(t)
	type acting struct {
		options string
		action  env.Action
		label   string
		reward  float64
		allowed []bool
	}
	plain := acting{`"action":"plain"`, env.Action{Index: 1}, "1", 1, nil}
	for name, want := range map[string]struct {
		space, label string
		vector       []float64
		act          acting
	}{
		"start": {"Discrete(3)", "1", nil,
			acting{`"action":"start","mask":[1,0,1]`, env.Action{Index: 0}, "-1", -1, []bool{true, false, true}}},
		"matrix": {"Box(4)", "", []float64{1, 2, 3, 255},
			acting{`"action":"matrix"`, env.Action{Vector: []float64{1, 2, 3, 4.5}}, "", 1234.5, nil}},
		"unbounded": {"Box(1)", "", []float64{0.100000001}, // the float32 nearest 0.1, to nine digits
			acting{`"action":"whole"`, env.Action{Vector: []float64{1.9, 7.2}}, "", 27, nil}},
		"flags": {"Discrete(4)+Box(2)", "[1 0]", []float64{1, 0},
			acting{`"action":"multi","mask":[1,1,0,0,true]`, env.Action{Index: 2}, "[5 3]", 53, []bool{false, false, true, false, false, true}}},
		"multi": {"Discrete(6)+Box(5)", "[6 0]", []float64{0, 1, 0, 1, 0},
			acting{`"action":"multi","mask":[[0,1],[1,1,0]]`, env.Action{Index: 4}, "[6 2]", 62, []bool{false, false, false, true, true, false}}},
		"binary": {"Discrete(4)+Box(2)", "[0 1]", []float64{0, 1}, acting{`"run":"print"`, env.Action{Index: 2}, "2", 2, nil}},
		"tuple":  {"Discrete(4)+Box(4)", "[1 1]", []float64{0, 1, 0, 1}, plain},
		"nested": {"Box(7)", "", []float64{1, 0, 0, 1, 0, 0.25, 700}, plain},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			act := want.act
			spec, steps := playGym(t, python, gymCase, `"end":3,"observation":"`+name+`",`+act.options, act.action, act.action, act.action)
			space := spec.Observation
			if spec.Horizon != 0 || spec.Action.Count > 0 && spec.Action.Label(act.action.Index) != act.label {
				t.Errorf("the horizon is %d and the labels %q; want none and %+v", spec.Horizon, spec.Action.Labels, act)
			}
			for i, step := range steps {
				got, last := step.Observation, i == 3
				if space.String() != want.space || !slices.Equal(got.Vector, want.vector) || space.Count > 0 && space.Label(got.Index) != want.label {
					t.Errorf("got %v in %+v; want %+v", got, space, want)
				}
				if i > 0 && step.Reward != act.reward || !last && !slices.Equal(step.Allowed, act.allowed) || step.Terminated != last || step.Truncated {
					t.Errorf("step %d is %+v; want %+v, and a termination at 3", i, step, act)
				}
			}
			if name == "unbounded" && (!math.IsInf(space.Low[0], -1) || !math.IsInf(space.High[0], 1)) {
				t.Errorf("the bounds are %v and %v; want none", space.Low, space.High)
			}
		})
	}
}

func TestGymMaskMethodAndTruncation(t *testing.T) {
	t.Parallel()
	spec, steps := playGym(t, gymPython(t), "testdata.gym_cases:Method-v0", `"max_episode_steps":3`,
		env.Action{Index: 0}, env.Action{Index: 1}, env.Action{Index: 2})
	for i, step := range steps[:3] {
		if !reflect.DeepEqual(step.Allowed, []bool{i == 0, i == 1, i == 2}) || step.Done() {
			t.Errorf("step %d is %+v", i, step)
		}
	}
	if last := steps[3]; spec.Horizon != 3 || !last.Truncated || last.Terminated {
		t.Errorf("horizon %d, last step %+v; want a truncation at 3", spec.Horizon, last)
	}
}

func TestGymCopiesEachObservationAsItIs(t *testing.T) {
	t.Parallel()
	e := must.Get(openGym(t, gymPython(t), "testdata.gym_cases:Reuser", `"disable_env_checker":true`)).(env.Batch)
	shown := [][]float64{{0, 255}, {1, 255}, {0.5, 300}}
	calls := make([]env.Call, 3)
	for i := range calls {
		calls[i] = env.Call{Slot: i, Reset: rng.New(1), Step: new(env.TimeStep)}
	}
	err := e.Advance(calls)
	for _, actions := range [][]int{{0, 1, 0}, {1, 2, 0}, {0, 1, 0}} {
		for i, action := range actions {
			calls[i].Reset, calls[i].Action.Index = nil, action
		}
		if err = errors.Join(err, e.Advance(calls)); err != nil {
			t.Fatal(err)
		}
		for i, action := range actions {
			if got := calls[i].Step.Observation.Vector; !slices.Equal(got, shown[action]) {
				t.Errorf("slot %d after %v shows %v; want %v", i, actions, got, shown[action])
			}
		}
	}
}

// Ten episodes run side by side, and only one of them goes wrong.
func TestGymBlamesTheSlot(t *testing.T) {
	t.Parallel()
	for action, want := range map[int]string{
		1: `slot 7, at action 1 after its reset with the seed \d+: .*a reward holds nan`,
		2: `slot 7, at action 1 .*raised KeyError: 'shelf'.*gym_cases.py", line`,
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			e := must.Get(openGym(t, gymPython(t), "testdata.gym_cases:Endless-v0", ``)).(env.Batch)
			calls := make([]env.Call, 10)
			for i := range calls {
				calls[i] = env.Call{Slot: i, Reset: rng.New(1), Step: new(env.TimeStep)}
			}
			err := e.Advance(calls)
			for i := range calls {
				calls[i].Reset = nil
			}
			calls[7].Action.Index = action
			if err = errors.Join(err, e.Advance(calls)); errors.Is(err, limit.Err) {
				t.Error("only an endless episode passes a limit")
			}
			wantMatch(t, err, want)
		})
	}
}

func TestGymLimitsThreadsUnlessTheUserDid(t *testing.T) {
	python := gymPython(t)
	for _, library := range []string{"OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM"} {
		t.Setenv(library+"_THREADS", "")
	}
	for setting, want := range map[string]float64{"": 1, "2": 2} {
		t.Setenv("OPENBLAS_NUM_THREADS", setting)
		if _, steps := playGym(t, python, gymCase, `"run":"threads"`, env.Action{}); steps[1].Reward != want {
			t.Errorf("with %q set, the child has %v threads; want %v", setting, steps[1].Reward, want)
		}
	}
}

func TestGymErrorsSayWhatToDo(t *testing.T) {
	t.Parallel()
	python, bare := gymPython(t), t.TempDir()
	if output, err := exec.CommandContext(t.Context(), python, "-m", "venv", "--without-pip", bare).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	for _, c := range []struct{ python, id, options, want string }{
		{bare + "/absent", gymCase, ``, `cannot run .*python=PATH`},
		{bare + "/bin/python", gymCase, ``, `-m pip install gymnasium`},
		{python, "sub/my_env.py:A-v0", ``, `sub.my_env:MyEnv-v0`},
		{python, "CartPol-v1", ``, `unknown id .*Did you mean: .CartPole`},
		{python, "testdata.absent:A-v0", ``, `no module 'testdata.absent' in `},
		{python, gymCase, `"size":1`, `argument 'size'.*check the keys`},
		{python, gymCase, `"max_episode_steps":0`, `whole number of steps`},
		{python, gymCase, `"observation":"text"`, `observation\['name'\] is a Text.*TransformObservation`},
		{python, gymCase, `"observation":"outside"`, `observation is 0, but its space is Discrete\(3, start=1\)`},
		{python, gymCase, `"observation":"misshapen","disable_env_checker":true`, `of shape \(3,\), but its space`},
		{python, gymCase, `"action":"tuple"`, `is a Tuple.*TransformAction`},
		{python, gymCase, `"action":"huge"`, `over 10,000 combinations`},
		{python, gymCase, `"mask":[1,0]`, `must have 3 entries`},
		{python, gymCase, `"run":"import"`, `pip install riskgym_absent_package`},
	} {
		t.Run(c.want, func(t *testing.T) {
			t.Parallel()
			var step env.TimeStep
			e, err := openGym(t, c.python, c.id, c.options)
			if err == nil {
				err = e.Reset(rng.New(1), &step)
			}
			if err == nil {
				err = e.Step(env.Action{}, &step)
			}
			if err == nil || !regexp.MustCompile(c.want).MatchString(err.Error()) {
				t.Errorf("got %v", err)
			}
		})
	}
}
