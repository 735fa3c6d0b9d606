package offpolicy_test

import (
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
)

func TestLogWithoutPropensities(t *testing.T) {
	ctx, config := t.Context(), offpolicy.DefaultModelConfig()
	for _, state := range []string{"state", "state_0"} {
		text := state + ",action,reward" + strings.Repeat(" 0,0,1 0,1,3 1,0,1 1,1,3", 100)
		log := must.Get(readText(t, text, offpolicy.ReadConfig{}))
		target := must.Get(policy.Constant(log.Spec(), []float64{0.25, 0.75}))
		_, early := readText(t, text+" never,read,this", offpolicy.ReadConfig{NeedPropensities: true})
		_, weighted := offpolicy.Weigh(ctx, log, target, offpolicy.DefaultConfig())
		_, robust := offpolicy.DoublyRobust(ctx, log, target, config)
		for _, err := range []error{early, weighted, robust} {
			for _, want := range []string{`no column "propensity"; its columns are "state`, "propensity=NAME", "--estimate-propensity"} {
				if err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("%s: got %v; want %q", state, err, want)
				}
			}
		}
		model := must.Get(offpolicy.Direct(ctx, log, target, config))
		if mean, d := model.Distribution().Mean(), model.Diagnose(); mean < 2.49 || mean > 2.51 || len(d.Warnings) > 0 || model.Weights() != nil || log.HasPropensities() {
			t.Errorf("%s: the mean is %v, with %q; want 2.5, and no weights or warning", state, mean, d.Warnings)
		}
		wider := must.Get(policy.Constant(env.Spec{Action: env.Discrete(3)}, []float64{0.4, 0.4, 0.2}))
		if d := must.Get(offpolicy.Direct(ctx, log, wider, config)).Diagnose(); len(d.Warnings) != 1 || !mentions(d.Warnings, `about 20% of the`) {
			t.Errorf("%s: got %q; want a warning of the gap", state, d.Warnings)
		}
	}
}
