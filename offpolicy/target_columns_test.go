package offpolicy_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

func withTargets(columns string) offpolicy.ReadConfig {
	config := mapped(columns)
	config.ActionColumns, config.ProbabilityColumns = []string{"best"}, []string{"p_"}
	return config
}

// The reward is 1 for the action x, and 2 more if x is 1. One target takes x, and the other
// does so four times in five. A model whose state lacks x must learn of it from the target.
func TestTargetsInColumns(t *testing.T) {
	r, rows := rand.New(rand.NewPCG(1, 2)), []string{"x,noise,action,reward,propensity,best,p_1.0,p_0"}
	for range 1500 {
		x, action := r.IntN(2), r.IntN(2)
		rows = append(rows, fmt.Sprintf("%d,%d,%d,%d,0.5,%d,%.1f,%.1f", x, r.IntN(3), action, 2*x+1-(x^action), x, 0.2+0.6*float64(x), 0.8-0.6*float64(x)))
	}
	for _, state := range []string{"x", "x/", "noise", "noise/", ""} {
		log := must.Get(readText(t, strings.Join(rows, " "), withTargets("state="+state)))
		for want, target := range map[float64]policy.Policy{2: must.Get(log.ActionColumn("best")), 1.8: must.Get(log.ProbabilityColumns("p_"))} {
			weights := must.Get(offpolicy.Weigh(t.Context(), log, target, offpolicy.DefaultConfig()))
			estimates := []riskmeasures.Estimate{must.Get(riskmeasures.Evaluate(riskmeasures.Mean{}, must.Get(weights.Sample().Distribution()), 0.95))}
			for _, method := range []modelMethod{offpolicy.Direct, offpolicy.DoublyRobust} {
				estimates = append(estimates, must.Get(method.on(log, target).Evaluate(riskmeasures.Mean{}, 0.95)))
			}
			for i, got := range estimates {
				if !(math.Abs(got.Value-want) < 4*got.StdErr) || got.StdErr > 0.05 {
					t.Errorf("state=%s, estimator %d: got %v ± %v; want %v", state, i, got.Value, got.StdErr, want)
				}
			}
		}
	}
}

func TestTargetColumnsWithGapsAndFaults(t *testing.T) {
	const header = "action,reward,propensity,best,p_a,p_b,p_c,allowed"
	log := must.Get(readText(t, header+strings.Repeat(" a,1,0.5,a,0.4,0.4,0.2, b,2,0.5,c,0.4,0.4,0.2,", 100), withTargets("state=")))
	for want, target := range map[float64]policy.Policy{1.0 / 3: must.Get(log.ActionColumn("best")), 0.2: must.Get(log.ProbabilityColumns("p_"))} {
		if d := must.Get(offpolicy.Weigh(t.Context(), log, target, offpolicy.DefaultConfig())).Diagnose(); math.Abs(d.Unsupported-want) > 1e-9 || !mentions(d.Warnings, `action "c"`) {
			t.Errorf("got the gap %v and %q; want %v", d.Unsupported, d.Warnings, want)
		}
	}
	for row, want := range map[string]string{
		"a,1,0.5,a,0.4,0.4,0.1,":  `row 3: in the 3 columns from "p_a" to "p_c", probabilities sum to 0.9, not 1`,
		"a,1,0.5,a,1.5,-0.5,0,":   "a probability is -0.5",
		"a,1,0.5,,1,0,0,":         "row 3: best is empty",
		"a,1,0.5,c,1,0,0,a/b":     `row 3: by "best" the target takes the action "c", which the row does not allow`,
		"a,1,0.5,a,0.5,0,0.5,a/b": `the action "c", which the row does not allow`,
	} {
		if _, err := readText(t, header+" a,1,0.5,a,0.333,0.333,0.333, "+row, withTargets("state=")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v; want %q", row, err, want)
		}
	}
}

// The reward is -(action - x)², so the target, which takes x + 0.5, gets -0.25.
func TestActionColumnOnABox(t *testing.T) {
	r, rows := rand.New(rand.NewPCG(1, 2)), []string{"x,action_0,reward,propensity,dose,far"}
	for range 1000 {
		x, action := r.Float64(), 2*r.Float64()
		rows = append(rows, fmt.Sprint(x, ",", action, ",", -(action-x)*(action-x), ",0.5,", x+0.5, ",3"))
	}
	config := mapped("state=x/")
	config.ActionColumns = []string{"dose", "far"}
	log, direct := must.Get(readText(t, strings.Join(rows, " "), config)), modelMethod(offpolicy.Direct)
	dose := must.Get(log.ActionColumn("dose"))
	if model := direct.on(log, dose); math.Abs(must.Get(model.Evaluate(riskmeasures.Mean{}, 0.95)).Value+0.25) > 0.01 || len(model.Diagnose().Warnings) > 0 {
		t.Errorf("got %v and %q; want -0.25", model.Distribution().Mean(), model.Diagnose().Warnings)
	}
	if !direct.on(log, must.Get(log.ActionColumn("far"))).Diagnose().CannotTell {
		t.Error("a target beyond every logged action must be a gap in support")
	}
	if _, err := offpolicy.DoublyRobust(t.Context(), log, dose, offpolicy.DefaultModelConfig()); err == nil || !strings.Contains(err.Error(), "use --estimator dm") {
		t.Errorf("dr: got %v", err)
	}
}
