package pgcpt_test

import (
	"math"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// The paper's first iteration compares logits of ±(1.9, -1.9) on 1,000 episodes
// each. If the actions pay 0 and 1 their means differ by tanh(1.9), so each
// logit moves by tanh(1.9)/3.8. With equal signs only noise moves them.
func TestSPSATakesThePapersFirstStep(t *testing.T) {
	factory, moved := must(singlestate.New(singlestate.Config{Rewards: []float64{0, 1}})), 0
	for seed := range uint64(20) {
		runner := must(rollout.New(t.Context(), factory, rollout.Config{Seed: seed}))
		defer runner.Close()
		start := must(policy.NewTabular(runner.Spec(), policy.TabularConfig{}))
		agent := must(pgcpt.NewSPSA(start, riskmeasures.Mean{}, pgcpt.SPSAConfig{Seed: seed, CRN: true, Paper: true}))
		must(agents.Train(t.Context(), agent, runner, agents.Config{Episodes: 2000}))
		got := agent.Policy().(policy.Trainable).Parameters()
		if got[0] == 0 && got[1] == 0 { // common random numbers leave no noise
			continue
		}
		moved++
		const standardError = 0.0018 // √(2·0.0219·0.9781/1000)/3.8
		if want := math.Tanh(1.9) / 3.8; got[0] != -got[1] || math.Abs(got[1]-want) > 4*standardError {
			t.Errorf("seed %d: the logits are %v, want ∓%v", seed, got, want)
		}
	}
	if moved == 0 {
		t.Error("no seed moved the policy")
	}
}
