package offpolicy_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
)

func readText(tb testing.TB, text string, config offpolicy.ReadConfig) (*offpolicy.Log, error) {
	return offpolicy.ReadLogFrom(tb.Context(), strings.NewReader(strings.ReplaceAll(text, " ", "\n")), "log", config)
}

// The log spans several chunks, with constant, repeating and distinct columns.
func TestRowsInAnyOrderGiveTheSameEpisodes(t *testing.T) {
	for first, format := range []string{"%d", "id%05d"} {
		r := rand.New(rand.NewPCG(1, 2))
		var rows, want []string
		for e := range 8000 {
			total, discount := 0.0, 1.0
			for step := range 1 + e%9 {
				state, action, reward := r.IntN(2000), r.IntN(3), r.NormFloat64()
				rows = append(rows, fmt.Sprintf(format+",%d,%d,%d,%v,0.25", e, first+step, state, action, reward))
				want = append(want, fmt.Sprint(step, state, action, reward, total, math.Log(0.25)))
				total, discount = total+discount*reward, discount/2
			}
		}
		for range 2 {
			log := must.Get(readText(t, "episode,step,state,action,reward,propensity "+strings.Join(rows, " "), offpolicy.ReadConfig{Discount: 0.5}))
			var got []string
			spec := log.Spec()
			err := log.Each(func(episode *env.Trajectories, logs []float64) error {
				for i, s := range episode.Steps {
					got = append(got, fmt.Sprintf("%v %v %v %v %v %v", s.Time, spec.Observation.Label(int(s.Index)), spec.Action.Label(int(s.Action)), s.Reward, s.Return, logs[i]))
				}
				return nil
			})
			if err != nil || !slices.Equal(got, want) || log.Episodes() != 8000 || log.Steps() != len(rows) || spec.Horizon != 9 {
				t.Fatalf("ids %s: %v, %d episodes, horizon %d, first steps %q; want %q", format, err, log.Episodes(), spec.Horizon, got[:3], want[:3])
			}
			r.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		}
	}
}

func TestBadLogs(t *testing.T) {
	const steps = "episode,step,reward,propensity "
	for text, want := range map[string]string{
		"reward,propensity 1,0.5 1,0":                    "row 3: propensity is 0;",
		"action,reward,propensity 0,1,1.5":               "row 2: propensity is 1.5;",
		"action,reward,log_propensity 0,1,0.5":           "row 2: log_propensity is 0.5;",
		"reward,propensity ,0.5":                         "row 2: reward is empty",
		"riskgym_format,gain 2,1":                        "a newer riskgym wrote it",
		"reward,propensity":                              "no rows",
		steps + "a,0,1,1 a,1,1,1 b,0,1,1 a,1,1,1":        `row 5: episode "a" has step 1 twice, here and in row 3`,
		steps + "7,0,1,1 7,2,1,1":                        `row 3: episode "7" has step 2 but no step 1`,
		steps + "7,0,1,1 8,1,1,1":                        `row 3: episode "8" has step 1 but no step 0`,
		steps + "7,-1,1,1":                               "row 2: step is -1",
		"action,allowed,reward,propensity 2,0/1,1,1":     `row 2: action is "2", but allowed is "0/1"`,
		"discount,reward,propensity 0.9,1,1 0.8,1,1":     "row 3: discount is 0.8, but 0.9",
		"state_0,state_2,reward,propensity 1,1,1,1":      "no state_1",
		"action,action_0,reward,propensity 1,1,1,1":      "both an action and",
		"reward,reward,action,propensity 1,1,1,1 1,1,1,": "more than one column",
	} {
		if _, err := readText(t, text, offpolicy.ReadConfig{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v; want %q", text, err, want)
		}
	}
}

func TestVectorsAndDensities(t *testing.T) {
	config := offpolicy.ReadConfig{Columns: map[string]string{"state": "obs", "action_0": "torque"}}
	log := must.Get(readText(t, "obs_1,obs_0,torque,reward,propensity 2,1,-3,5,4", config))
	err := log.Each(func(episode *env.Trajectories, logs []float64) error {
		var step env.TimeStep
		action := episode.At(0, &step)
		if got := slices.Concat(step.Observation.Vector, action.Vector, logs); !slices.Equal(got, []float64{1, 2, -3, math.Log(4)}) {
			return fmt.Errorf("read %v", got)
		}
		return nil
	})
	if err != nil || log.Episodes() != 1 {
		t.Error(err, log.Episodes())
	}
}
