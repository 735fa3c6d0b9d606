package agents_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/mps"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/agents/planner"
	"github.com/riskgym/riskgym/agents/pncpt"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

type plainWarner struct{ agents.Agent }

func (plainWarner) Warnings() []string { return []string{"bare"} }

type kindWarner struct{ plainWarner }

func (kindWarner) Caveats() warning.List {
	return warning.List{{Kind: warning.NotConverged, Message: "short"}}
}

func TestCaveatsPrefersKindsToBareText(t *testing.T) {
	for agent, want := range map[agents.Agent]warning.List{
		struct{ agents.Agent }{}: nil,
		plainWarner{}:            {{Kind: warning.Other, Message: "bare"}},
		kindWarner{}:             {{Kind: warning.NotConverged, Message: "short"}},
	} {
		if got := agents.Caveats(agent); !slices.Equal(got, want) {
			t.Errorf("%T has %#v; want %#v", agent, got, want)
		}
	}
}

func TestDoubtfulSettingsComeWithAWarning(t *testing.T) {
	runner := tossRunner(env.Discrete(2), 1)
	defer runner.Close()
	p, mean, variance := must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{})), riskmeasures.Mean{}, riskmeasures.Variance{}
	paper, tooLittleWork := pgcpt.DefaultSPSAConfig(), planner.DefaultConfig()
	paper.Paper, tooLittleWork.Limits.MaxWork = true, 1
	for i, c := range []struct {
		agent agents.Agent
		want  string
	}{
		{must.Get(pgcpt.NewSPSA(p, mean, paper)), ""},
		{must.Get(pgcpt.NewSPSA(p, mean, pgcpt.SPSAConfig{Paper: true})), ""},
		{must.Get(pgcpt.NewSPSA(p, mean, pgcpt.SPSAConfig{Step: 3, Perturbation: 1})), ""},
		{must.Get(pgcpt.NewSPSA(p, mean, pgcpt.SPSAConfig{Paper: true, Step: 3})), "step has no effect"},
		{must.Get(pncpt.NewSPSA(p, mean, pncpt.SPSAConfig{Paper: true, Perturbation: 3})), "perturbation has no effect"},
		{must.Get(mps.New(p, mean, mps.Config{Paper: true, Spread: 1, Warmup: 0.3})), "warmup has no effect"},
		{must.Get(mps.New(p, variance, mps.DefaultConfig())), "maximising the variance"},
		{must.Get(planner.New(runner.Spec(), variance, planner.DefaultConfig())), "maximising the variance"},
		{must.Get(planner.New(runner.Spec(), variance, tooLittleWork)), "maximising the variance"},
	} {
		must.Get(agents.Train(t.Context(), c.agent, runner, agents.Config{Episodes: 200}))
		got := slices.DeleteFunc(agents.Caveats(c.agent), func(w warning.Warning) bool { return w.Kind != warning.Setting })
		if (len(got) == 0) != (c.want == "") || len(got) > 1 || !strings.Contains(fmt.Sprint(got), c.want) {
			t.Errorf("case %d has the warnings %v; want %q", i, got, c.want)
		}
	}
}

func TestABudgetTooSmallToLearnFromComesWithAWarning(t *testing.T) {
	runner := tossRunner(env.Discrete(2), 1)
	defer runner.Close()
	p := must.Get(policy.NewTabular(runner.Spec(), policy.TabularConfig{}))
	for episodes, want := range map[int]bool{1: true, 2: false} { // an iteration compares two policies
		agent := must.Get(pgcpt.NewSPSA(p, riskmeasures.Mean{}, pgcpt.SPSAConfig{Paper: true}))
		if got := must.Get(agents.Train(t.Context(), agent, runner, agents.Config{Episodes: episodes})).Caveats(); got.Has(warning.NotLearned) != want {
			t.Errorf("%d episodes gave the warnings %v", episodes, got)
		}
	}
}
