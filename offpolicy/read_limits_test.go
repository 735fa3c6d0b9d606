package offpolicy_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
)

// numbered returns a log whose rows have their numbers in place of each #.
func numbered(header, row string, rows int) string {
	var text strings.Builder
	text.WriteString(header + ",reward,propensity")
	for i := range rows {
		text.WriteString(" " + strings.ReplaceAll(row, "#", fmt.Sprint(i)) + ",1,0.5")
	}
	return text.String()
}

func TestSizeIsLimited(t *testing.T) {
	config := offpolicy.ReadConfig{MaxBytes: 4 << 20}
	must.Get(readText(t, numbered("episode,action", "0,0", 60_000), config))
	for name, text := range map[string]string{
		"episodes":    numbered("action", "0", 60_000),
		"states":      numbered("episode,state", "0,#", 30_000),
		"long labels": numbered("episode,state", "0,"+strings.Repeat("x", 100_000)+"#", 80),
		"masks":       numbered("episode,action,allowed", "0,0,0/#", 20_000),
	} {
		if _, err := readText(t, text, config); !errors.Is(err, offpolicy.ErrTooLarge) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestSizeFollowsTheBudget(t *testing.T) {
	text := strings.ReplaceAll(numbered("action", "0", 60_000), " ", "\n")
	_, err := offpolicy.ReadLogFrom(limit.WithMemory(t.Context(), 4<<20), strings.NewReader(text), "log", offpolicy.ReadConfig{})
	if !errors.Is(err, limit.Err) || !strings.Contains(err.Error(), "4 MiB; raise --max-memory") {
		t.Errorf("got %v", err)
	}
	must.Get(offpolicy.ReadLogFrom(limit.WithMemory(t.Context(), 16<<20), strings.NewReader(text), "log", offpolicy.ReadConfig{}))
}

func TestProductsAreLimited(t *testing.T) {
	for want, c := range map[string]struct {
		text   string
		method modelMethod
	}{
		"limit of 4000000000 probabilities": {numbered("state,action", "#,#", 64_000), nil},
		"limit of 500000000":                {numbered("action", "#", 23_000), offpolicy.Direct},
		"10000000 states times":             {numbered("episode,state,action", "0,#,0", 4000) + " 1,0,0,1,1", offpolicy.Direct},
	} {
		log := must.Get(readText(t, c.text, offpolicy.ReadConfig{}))
		target := must.Get(policy.Uniform(log.Spec()))
		_, err := offpolicy.Weigh(t.Context(), log, target, offpolicy.DefaultConfig())
		if c.method != nil {
			_, err = c.method(t.Context(), log, target, offpolicy.DefaultModelConfig())
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}

// FuzzReadLog checks that what is read is whole, and that every estimator can take it.
func FuzzReadLog(f *testing.F) {
	f.Add("episode,step,state,action,reward,propensity,allowed,discount\na,0,s,0,1,0.5,0/1,0.9\nb,0,t,1,2,0.5,,0.9\na,1,t,1,-3,1,1,0.9\n")
	f.Add("state_0;action_0;reward;log_propensity\n0,5;1;2;0,3\n1;2;3;-1\n")
	f.Add("reward;propensity;state;done;t\n[1, 2];[0.5 1];[[0, 1], [2, 3]];[True, False];[1, 0]\n")
	f.Add(`{"episode":9000000000,"action":"go","reward":1,"propensity":0.25}` + "\n" + `{"episode":2,"action":7,"reward":1e3,"propensity":1}`)
	f.Fuzz(func(t *testing.T, text string) {
		log, err := offpolicy.ReadLogFrom(t.Context(), strings.NewReader(text), "log", offpolicy.ReadConfig{})
		if err != nil {
			return
		}
		steps, spec := 0, log.Spec()
		err = log.Each(func(episode *env.Trajectories, logs []float64) error {
			for i, record := range episode.Steps {
				var step env.TimeStep
				if action := episode.At(i, &step); step.Time != i || i >= spec.Horizon || !step.Allows(action.Index) || math.IsNaN(record.Reward-record.Reward+logs[i]-logs[i]) {
					return fmt.Errorf("step %d is %+v", i, record)
				}
				steps++
			}
			return nil
		})
		if err = errors.Join(err, spec.Validate()); err != nil || steps != log.Steps() {
			t.Fatalf("%d of %d steps, %v", steps, log.Steps(), err)
		}
		target, err := policy.Uniform(spec)
		if err != nil {
			return
		}
		if w, err := offpolicy.Weigh(t.Context(), log, target, offpolicy.DefaultConfig()); err == nil && w.Diagnose().ESS > float64(log.Episodes())+1e-6 {
			t.Errorf("%d episodes gave %+v", log.Episodes(), w.Diagnose())
		}
		for name, method := range modelMethods {
			if e, err := method(t.Context(), log, target, offpolicy.DefaultModelConfig()); err == nil && math.IsNaN(e.Distribution().Mean()) {
				t.Errorf("%s has no mean", name)
			}
		}
	})
}
