package tabular_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/internal/testkit/must"
)

const markedHeader = "state,action,next_state,probability,reward,terminal\n"

func TestDoubtfulTables(t *testing.T) {
	var diagonal strings.Builder
	for i := range 3200 {
		fmt.Fprintf(&diagonal, "%d,%[1]d,%[1]d,1,0,0\n", i)
	}
	for rows, want := range map[string]string{
		"good,run,Good,1,0,0":                       `row 2: next state "Good" has no rows, but "good" has`,
		"good,run,goood,1,0,0\ngood,sell,end,1,0,1": `row 2: next state "goood" has no rows, but the row is not marked`,
		"good,run,Good,1,0,1":                       "",
		"good,run,end,1,0,0":                        "",
		diagonal.String():                           "the limit on their product is 10000000",
	} {
		_, err := tabular.ReadTableFrom(strings.NewReader(markedHeader+rows), "table")
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q: got %v; want %q", rows, err, want)
		}
	}
}

// checkDistributions checks that the starts and every allowed action are distributions over states.
func checkDistributions(t *testing.T, factory env.Factory) {
	made := must.Get(factory(t.Context()))
	model, sum := made.(env.Model), 0.0
	for _, start := range model.Starts() {
		sum += start.Probability
	}
	if math.Abs(sum-1) > 1e-9 {
		t.Errorf("the starts are %v", model.Starts())
	}
	for state := range model.States() {
		var step env.TimeStep
		model.Observe(0, state, &step)
		for action := range made.Spec().Action.Count {
			sum = 0
			for _, next := range model.Transitions(0, state, action) {
				if sum += next.Probability; next.Probability < 0 || next.Next >= model.States() || math.IsNaN(next.Reward-next.Reward) {
					t.Errorf("state %d, action %d has %+v", state, action, next)
				}
			}
			if step.Allows(action) && math.Abs(sum-1) > 1e-9 {
				t.Errorf("state %d, action %d sums to %v", state, action, sum)
			}
		}
	}
}

func FuzzReadTable(f *testing.F) {
	f.Add(markedHeader + "a,x,a,0.333,1,0\na,x,b,0.667,-2,no\nb,y,c,1,0,true\n")
	f.Add("idstatefrom;idaction;idstateto;probability;reward\n1;9000000000;1,0;100%;0,5\n")
	f.Fuzz(func(t *testing.T, text string) {
		config := tabular.DefaultConfig()
		var err error
		if config.Table, err = tabular.ReadTableFrom(strings.NewReader(text), "table"); err != nil {
			return
		}
		if factory, err := tabular.New(config); err == nil {
			checkDistributions(t, factory)
		} else if !strings.Contains(err.Error(), "the start is unclear") {
			t.Errorf("a table that was read gives %v", err)
		}
	})
}

func FuzzStartFile(f *testing.F) {
	f.Add("state,probability\nnew,0.25\nworn,75%\nwrecked,0\n")
	f.Add(`{"idstate":"new","probability":1}`)
	pump := must.Get(tabular.ReadTable("testdata/pump.csv"))
	f.Fuzz(func(t *testing.T, text string) {
		if factory, err := tabular.New(tabular.Config{Table: pump, StartFile: write(t, text), Horizon: 1, Discount: 1}); err == nil {
			checkDistributions(t, factory)
		}
	})
}
