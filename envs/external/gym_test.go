package external_test

import (
	"encoding/json"
	"io"
	"math"
	"os/exec"
	"reflect"
	"regexp"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/external"
	"github.com/riskgym/riskgym/internal/refdata"
	"github.com/riskgym/riskgym/rng"
)

const gymCase = "testdata.gym_cases:Case-v0"

// openGym starts an environment whose options are the members of a JSON object.
func openGym(t *testing.T, python, id, options string) (env.Env, error) {
	t.Helper()
	config := external.GymConfig{ID: id, Python: python}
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

func TestGymObservations(t *testing.T) {
	t.Parallel()
	python := refdata.Python(t, "gymnasium")
	for name, want := range map[string]struct {
		space, label string
		vector       []float64
	}{
		"start":     {"Discrete(3)", "1", nil},
		"matrix":    {"Box(4)", "", []float64{1, 2, 3, 255}},
		"unbounded": {"Box(1)", "", []float64{0.100000001}}, // the float32 nearest 0.1, to nine digits
		"flags":     {"Discrete(4)+Box(2)", "[1 0]", []float64{1, 0}},
		"multi":     {"Discrete(6)+Box(5)", "[6 0]", []float64{0, 1, 0, 1, 0}},
		"binary":    {"Discrete(4)+Box(2)", "[0 1]", []float64{0, 1}},
		"tuple":     {"Discrete(4)+Box(4)", "[1 1]", []float64{0, 1, 0, 1}},
		"nested":    {"Box(7)", "", []float64{1, 0, 0, 1, 0, 0.25, 700}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spec, steps := playGym(t, python, gymCase, `"observation":"`+name+`"`, env.Action{})
			space := spec.Observation
			for _, step := range steps {
				got := step.Observation
				if space.String() != want.space || !slices.Equal(got.Vector, want.vector) || space.Count > 0 && space.Label(got.Index) != want.label {
					t.Errorf("got %v in %+v; want %+v", got, space, want)
				}
			}
			if name == "unbounded" && (!math.IsInf(space.Low[0], -1) || !math.IsInf(space.High[0], 1)) {
				t.Errorf("the bounds are %v and %v; want none", space.Low, space.High)
			}
		})
	}
}

func TestGymActionsAndMasks(t *testing.T) {
	t.Parallel()
	python := refdata.Python(t, "gymnasium")
	for options, want := range map[string]struct {
		action  env.Action
		label   string
		reward  float64
		allowed []bool
	}{
		`"action":"start","mask":[1,0,1]`:         {env.Action{Index: 0}, "-1", -1, []bool{true, false, true}},
		`"action":"multi","mask":[[0,1],[1,1,0]]`: {env.Action{Index: 4}, "[6 2]", 62, []bool{false, false, false, true, true, false}},
		`"action":"multi","mask":[1,1,0,0,true]`:  {env.Action{Index: 2}, "[5 3]", 53, []bool{false, false, true, false, false, true}},
		`"action":"matrix"`:                       {env.Action{Vector: []float64{1, 2, 3, 4.5}}, "", 1234.5, nil},
		`"action":"whole"`:                        {env.Action{Vector: []float64{1.9, 7.2}}, "", 27, nil},
		`"run":"print"`:                           {env.Action{Index: 2}, "2", 2, nil},
	} {
		t.Run(options, func(t *testing.T) {
			t.Parallel()
			spec, steps := playGym(t, python, gymCase, options, want.action, want.action)
			if spec.Action.Count > 0 && spec.Action.Label(want.action.Index) != want.label {
				t.Errorf("the labels are %q; want %+v", spec.Action.Labels, want)
			}
			for i, step := range steps {
				if i > 0 && step.Reward != want.reward || !slices.Equal(step.Allowed, want.allowed) {
					t.Errorf("step %d is %+v; want %+v", i, step, want)
				}
			}
		})
	}
}

func TestGymMaskMethodAndTruncation(t *testing.T) {
	t.Parallel()
	spec, steps := playGym(t, refdata.Python(t, "gymnasium"), "testdata.gym_cases:Method-v0", `"max_episode_steps":3`,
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

func TestGymTermination(t *testing.T) {
	t.Parallel()
	spec, steps := playGym(t, refdata.Python(t, "gymnasium"), gymCase, `"end":1`, env.Action{})
	if last := steps[1]; spec.Horizon != 0 || last.Truncated || !last.Terminated {
		t.Errorf("horizon %d, last step %+v; want none, and a termination", spec.Horizon, last)
	}
}

func TestGymLimitsThreadsUnlessTheUserDid(t *testing.T) {
	python := refdata.Python(t, "gymnasium")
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
	python, bare := refdata.Python(t, "gymnasium"), t.TempDir()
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
		{python, gymCase, `"run":"nan"`, `a reward holds nan`},
		{python, gymCase, `"run":"import"`, `pip install riskgym_absent_package`},
		{python, gymCase, `"run":"raise"`, `(?s)raised KeyError: 'shelf'.*gym_cases.py", line`},
		{python, "CliffWalking-v1", ``, `no time limit.*max_episode_steps=200`},
	} {
		t.Run(c.want, func(t *testing.T) {
			t.Parallel()
			var step env.TimeStep
			e, err := openGym(t, c.python, c.id, c.options)
			if err == nil {
				err = e.Reset(rng.New(1), &step)
			}
			for i := 0; err == nil && i < 110_000; i++ {
				err = e.Step(env.Action{}, &step)
			}
			if err == nil || !regexp.MustCompile(c.want).MatchString(err.Error()) {
				t.Errorf("got %v", err)
			}
		})
	}
}
