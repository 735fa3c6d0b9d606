package exact_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// ICU-Sepsis has 1.5M transitions, which at horizon 500 are three times the default MaxWork.
// This is the same at a hundredth of the size.
func TestTheMeanOfADenseModelAtALongHorizon(t *testing.T) {
	const states, actions, horizon = 50, 6, 500
	var text strings.Builder
	text.WriteString("state,action,next_state,probability,reward\n")
	for i := range states * actions * states {
		action := i / states % actions
		fmt.Fprintf(&text, "%d,%d,%d,%v,%d\n", i/states/actions, action, i%states, 1.0/states, action)
	}
	table := must.Get(tabular.ReadTableFrom(strings.NewReader(text.String()), "dense"))
	model := must.Get(must.Get(tabular.New(tabular.Config{Table: table, Horizon: horizon, Discount: 1}))(t.Context())).(env.Model)
	config := exact.DefaultConfig()
	config.MaxWork /= 100
	s, err := exact.Solve(t.Context(), model, riskmeasures.Mean{}, config)
	if err != nil || !s.Optimal || math.Abs(s.Value-(actions-1)*horizon) > 1e-6 {
		t.Errorf("got %v, %v", s.Value, err)
	}

	// A plan that changes its action half way is evaluated without asking the model at every time.
	var rules []policy.PlanRule
	for state := range states {
		rules = append(rules, policy.PlanRule{Observation: state, Choices: []policy.PlanChoice{{Action: 1}}},
			policy.PlanRule{Observation: state, Time: horizon / 2, Choices: []policy.PlanChoice{{Action: 4}}})
	}
	config.MaxWork *= 2
	values, err := exact.Values(t.Context(), model, must.Get(policy.NewPlan(model.Spec(), rules, 0)), config, riskmeasures.Mean{})
	if err != nil || math.Abs(values[0]-(1+4)*horizon/2) > 1e-6 {
		t.Errorf("got %v, %v", values, err)
	}
}
