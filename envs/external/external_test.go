package external_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/external"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/rng"
)

const (
	plainHello = `{"version":1,"observation":{"count":3,"low":[null,0],"high":[1,null]},"action":{"labels":["a","b"]},"slots":3}`
	plainReset = `{"index":[0],"vector":[[0,0]]}`
)

func Example() {
	factory, err := external.New(external.Config{Command: program("serve")}) // such as {"python3", "my_env.py"}
	if err != nil {
		log.Fatal(err)
	}
	e, err := factory(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	defer e.(io.Closer).Close()
	fmt.Println(e.Spec().Action, e.(env.Batch).Slots())
	// Output: Discrete(2) 8
}

func startProgram(t *testing.T, timeout time.Duration, steps ...string) (env.Batch, error) {
	factory, err := external.New(external.Config{Command: program(steps...), Timeout: timeout, Unchecked: true})
	if err != nil {
		t.Fatal(err)
	}
	e, err := factory(t.Context())
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() { _ = e.(io.Closer).Close() })
	return e.(env.Batch), nil
}

func wantMatch(t *testing.T, err error, pattern string) {
	t.Helper()
	if err == nil || !regexp.MustCompile("(?s)"+pattern).MatchString(err.Error()) || len(err.Error()) > 10_000 {
		t.Errorf("got %.2000v; want a short error that matches %s", err, pattern)
	}
}

func TestRoundTrip(t *testing.T) {
	e, err := startProgram(t, 0, "chatter", plainHello,
		"read", `{"index":[0,1],"vector":[0,0,0,0]}`,
		"read", "echo", "chatter", `{"index": [2, 1.0, 0], "vector": [[1, 2], [-3e-1, 4], [0, 6]], "reward": [1.5, -2],`+
			`"allowed": [[false, true], null, [1, 0]], "terminated": [false, true], "truncated": [1, 0], "error": null}`,
		"read", "crash")
	if err != nil {
		t.Fatal(err)
	}
	wantSpec := env.Spec{
		Observation: env.Space{Count: 3, Low: []float64{math.Inf(-1), 0}, High: []float64{1, math.Inf(1)}},
		Action:      env.Space{Count: 2, Labels: []string{"a", "b"}}, Discount: 1,
	}
	if !reflect.DeepEqual(e.Spec(), wantSpec) || e.Slots() != 3 {
		t.Errorf("got %+v and %d slots", e.Spec(), e.Slots())
	}
	var steps [3]env.TimeStep
	if err := errors.Join(
		e.Advance([]env.Call{{Slot: 0, Reset: rng.New(1), Step: &steps[0]}, {Slot: 1, Reset: rng.New(2), Step: &steps[1]}}),
		e.Advance([]env.Call{
			{Slot: 1, Action: env.Action{Index: 1}, Step: &steps[1]}, {Slot: 2, Reset: rng.New(3), Step: &steps[2]}, {Step: &steps[0]},
		}),
	); err != nil {
		t.Fatal(err)
	}
	want := [3]env.TimeStep{
		{Observation: env.Observation{Vector: []float64{0, 6}}, Allowed: []bool{true, false}, Reward: -2, Terminated: true},
		{Observation: env.Observation{Index: 1, Vector: []float64{-0.3, 4}}, Reward: 1.5, Truncated: true},
		{Observation: env.Observation{Index: 2, Vector: []float64{1, 2}}, Allowed: []bool{false, true}},
	}
	if !reflect.DeepEqual(steps, want) {
		t.Errorf("got %+v\nwant %+v", steps, want)
	}
	wantMatch(t, e.Step(env.Action{}, &steps[0]), "outside an episode")
	wantMatch(t, e.Advance([]env.Call{{Slot: 2}}), "action a is not allowed")
	wantMatch(t, e.Advance([]env.Call{{Slot: 2, Action: env.Action{Index: 2}}}), "action 2 is not in")
	wantMatch(t, e.Advance([]env.Call{{Slot: 3}}), "slot 3")
	request := fmt.Sprintf(`{"reset":[2],"seed":[%d],"step":[1,0],"action":[1,0]}`, rng.New(3).Uint64()>>11)
	wantMatch(t, e.Reset(rng.New(1), &steps[0]), regexp.QuoteMeta(request))
}

func TestBoxActions(t *testing.T) {
	e, err := startProgram(t, 0, `{"version":1,"observation":{"count":1},"action":{"low":[0,null],"high":[1,null]}}`,
		"read", `{"index":[0]}`, "read", "echo")
	var step env.TimeStep
	if err != nil || e.Reset(rng.New(1), &step) != nil || e.Slots() != 1 {
		t.Fatal("no episode in one slot:", err)
	}
	wantMatch(t, e.Step(env.Action{Vector: []float64{2, 0}}, &step), "component 0")
	wantMatch(t, e.Step(env.Action{Vector: []float64{0, math.Inf(1)}}, &step), "component 1")
	wantMatch(t, e.Step(env.Action{Vector: []float64{0.25, -1e30}}, &step), `"action":\[\[0.25,-1e\+30\]\]`)
}

// The samples come from Python's struct and base64.
func TestPackedLists(t *testing.T) {
	const hello = `{"version":1,"packed":true,"observation":{"count":3,"low":[null,null],"high":[null,null]},"action":{"low":[-9,-9],"high":[9,9]}}`
	const seen = `{"index":"uint8:Ag==","vector":"float32:AACAPwAAAMA=",`
	action := env.Action{Vector: []float64{0.1, -2}}
	for reply, want := range map[string]string{
		"crash":                                                      regexp.QuoteMeta(`"step":[0],"action":"float64:mpmZmZmZuT8AAAAAAAAAwA=="}`),
		seen + `"reward":"float32:AADAfw=="}`:                        "slot 0, at action 2 .*reward is NaN",
		seen + `"reward":"uint8:AQE="}`:                              "reward has 2 entries",
		seen + `"reward":"uint8:AQ==}`:                               "a closing quote",
		seen + `"reward":[1],"truncated":"uint8:Ag=="}`:              "truncated: 2 is neither 1 nor 0",
		`{"index":[0],"vector":"float32:AACAPwAAgH8=","reward":[1]}`: `component 1 of vector is \+Inf`,
	} {
		e := must.Get(startProgram(t, 0, hello, "read", plainReset, "read", seen+`"reward":"int32:/v///w==","truncated":"uint8:AA=="}`, "read", "echo", reply))
		var s env.TimeStep
		err := errors.Join(e.Reset(rng.New(1), &s), e.Step(action, &s))
		if err != nil || !reflect.DeepEqual(s, env.TimeStep{Observation: env.Observation{Index: 2, Vector: []float64{1, -2}}, Reward: -2}) {
			t.Errorf("got %+v, %v", s, err)
		}
		wantMatch(t, e.Step(action, &s), want)
	}
	e := must.Get(startProgram(t, 0, plainHello, "read", seen+`"reward":[]}`))
	wantMatch(t, e.Reset(rng.New(1), new(env.TimeStep)), `index: expected '\['`) // its hello did not ask
}

func TestFaultsAtStart(t *testing.T) {
	t.Parallel()
	edit := func(old, with string) string { return strings.Replace(plainHello, old, with, 1) }
	for step, want := range map[string]string{
		"crash":                        "exit status 3",
		"flood":                        "more than 16 MiB",
		"hello":                        "not JSON",
		`{"error":"no licence"}`:       "it reports: no licence",
		`{"version":2,"action":7}`:     `must have "version": 1`,
		`{"version":1}`:                "observation space: it is empty",
		edit("slots", "slot"):          `unknown field "slot"`,
		edit(`"slots":3`, `"slots":0`): "slots is 0",
		edit("3", `"3"`):               "observation.count cannot be a JSON string",
		edit("null", "-Infinity"):      "write null",
	} {
		_, err := startProgram(t, 0, step)
		wantMatch(t, err, want+".*last words")
	}
}

func TestFaultsInAReply(t *testing.T) {
	t.Parallel()
	const seen = `{"index":[0],"vector":[[0,0]],`
	for step, want := range map[string]string{
		"crash":                                         "exit status 3",
		"flood":                                         "more than 16 MiB",
		"garbage":                                       "expected '{'",
		`{"error":"out of \"gas\""}`:                    `it reports: out of "gas"`,
		seen + `"reward":[NaN]}`:                        "reward is NaN; it must be finite",
		seen + `"reward":[-Infinity]}`:                  "-Inf; it must be finite",
		seen + `"reward":[1e999]}`:                      "must be finite",
		seen + `"reward":[null]}`:                       "reward holds a list or null",
		seen + `"reward":[true]}`:                       "`true` is not a number",
		seen + `"reward":[1,2]}`:                        "reward has 2 entries; it must have 1",
		seen + `"reward":1}`:                            `reward: expected '\['`,
		seen + `"reward":[1]`:                           "expected a comma",
		seen + `"reward":[1]} 2`:                        "the end of the line",
		seen + `"index":[1]}`:                           "given twice",
		seen + `"done":[true]}`:                         "unknown key `done`",
		seen + `"terminated":[2]}`:                      "neither true nor false",
		seen + `"reward":[1],"allowed":[[1]]}`:          "1 lists of 2 flags",
		plainReset:                                      "reward has 0 entries",
		`{"index":[3],"vector":[0,0],"reward":[1]}`:     "index is 3",
		`{"index":[0.5],"vector":[0,0],"reward":[1]}`:   "index is 0.5",
		`{"index":[0],"vector":[[0],[0]],"reward":[1]}`: "1 lists of 2 numbers",
		`{"index":[0],"reward":[1]}`:                    "1 lists of 2 numbers",
	} {
		e, err := startProgram(t, 0, plainHello, "read", plainReset, "read", step)
		var s env.TimeStep
		if err != nil || e.Reset(rng.New(1), &s) != nil {
			t.Fatal("no episode:", err)
		}
		wantMatch(t, e.Step(env.Action{}, &s), want+".*last words")
		wantMatch(t, e.Reset(rng.New(1), &s), want)
	}
}

func TestAFaultNamesItsEpisode(t *testing.T) {
	t.Parallel()
	// The request resets slot 1, and then steps the slots 2 and 0.
	seed := func(i uint64) string { return fmt.Sprintf(" with the seed %d: ", rng.New(i).Uint64()>>11) }
	for reply, want := range map[string]struct {
		slot int
		text string
	}{
		`{"index":[9,0,0],"vector":[0,0,0,0,0,0],"reward":[1,1]}`:   {1, "slot 1, at its reset" + seed(1)},
		`{"index":[0,0,0],"vector":[0,0,0,NaN,0,0],"reward":[1,1]}`: {2, "slot 2, at action 1 after its reset" + seed(2) + ".*component 1"},
		`{"index":[0,0,0],"vector":[0,0,0,0,0,0],"reward":[1,NaN]}`: {0, "slot 0, at action 1 after its reset" + seed(0)},
		`{"slot":2,"error":"out of gas"}`:                           {2, seed(2) + "it reports: out of gas"},
		`{"error":"out of gas","slot":3}`:                           {-1, ": it reports: out of gas"},
		`{"index":[0,0,0],"vector":[0,0,0,0,0,0],"reward":[1]}`:     {-1, ": its reply"},
	} {
		e := must.Get(startProgram(t, 0, plainHello, "read", `{"index":[0,0],"vector":[0,0,0,0]}`, "read", reply))
		var s env.TimeStep
		err := errors.Join(
			e.Advance([]env.Call{{Slot: 0, Reset: rng.New(0), Step: &s}, {Slot: 2, Reset: rng.New(2), Step: &s}}),
			e.Advance([]env.Call{{Slot: 2, Step: &s}, {Slot: 1, Reset: rng.New(1), Step: &s}, {Slot: 0, Step: &s}}))
		wantMatch(t, err, want.text)
		var named interface{ Slot() int }
		if found := errors.As(err, &named); found != (want.slot >= 0) || found && named.Slot() != want.slot {
			t.Errorf("%s: %v does not have the slot %d", reply, err, want.slot)
		}
	}
}

func TestHangs(t *testing.T) {
	t.Parallel()
	nulls := "[" + strings.Repeat("null,", 1999) + "null]"
	wide := `{"version":1,"observation":{"count":1},"slots":8,"action":{"low":` + nulls + `,"high":` + nulls + `}}`
	for want, steps := range map[string][]string{
		"sent no message within 1s":        {"read", "hang"},
		"did not read its input within 1s": {"hang"},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			e, err := startProgram(t, time.Second, append([]string{wide, "read", `{"index":[0,0,0,0,0,0,0,0]}`}, steps...)...)
			if err != nil {
				t.Fatal(err)
			}
			action := make([]float64, 2000)
			for i := range action {
				action[i] = math.Pi // long enough to fill a pipe
			}
			var resets, acts []env.Call
			for slot := range 8 {
				resets = append(resets, env.Call{Slot: slot, Reset: rng.New(1), Step: new(env.TimeStep)})
				acts = append(acts, env.Call{Slot: slot, Action: env.Action{Vector: action}, Step: new(env.TimeStep)})
			}
			if len(steps) > 1 {
				acts = acts[:1]
			}
			wantMatch(t, errors.Join(e.Advance(resets), e.Advance(acts)), want+".*last words")
		})
	}
	t.Run("closed output", func(t *testing.T) {
		t.Parallel()
		_, err := startProgram(t, 0, "close", "hang")
		wantMatch(t, err, "closed the pipe.*last words")
	})
}

func TestAnExtraReplyIsNeverMissed(t *testing.T) {
	e, err := startProgram(t, 0, plainHello, "read", plainReset, plainReset, "read")
	if err != nil {
		t.Fatal(err)
	}
	wantMatch(t, errors.Join(e.Reset(rng.New(1), new(env.TimeStep)), e.(io.Closer).Close()), "not asked for")
}
