package riskgym_test

import (
	"bytes"
	"math"
	"os/exec"
	"testing"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// lalondeScript prints the trained men of the experiment, and the controls of the data set that it is given.
const lalondeScript = `
import importlib.util, sys, pandas as pd
folder = importlib.util.find_spec("causaldata").submodule_search_locations[0]
trained, controls = (pd.read_stata(f"{folder}/{name}_mixtape/{name}_mixtape.dta") for name in ("nsw", sys.argv[1]))
both = pd.concat([trained[trained.treat == 1], controls[controls.treat == 0]])
log = both.drop(columns=["data_id", "treat", "re78"])
log.columns = [f"state_{i}" for i in range(log.shape[1])]
log.assign(action=both.treat, reward=both.re78).to_csv(sys.stdout, index=False)
`

// The experiment's difference is that of Dehejia and Wahba, "Causal Effects in Nonexperimental Studies" (1999).
func TestLaLonde(t *testing.T) {
	python := refdata.Python(t, "pandas", "importlib.metadata; importlib.metadata.version('causaldata')")
	for _, controls := range []string{"nsw", "cps"} {
		text := must.Get(exec.CommandContext(t.Context(), python, "-c", lalondeScript, controls).Output())
		log := must.Get(offpolicy.ReadLogFrom(t.Context(), bytes.NewReader(text), controls, offpolicy.ReadConfig{}))
		nobody, all := must.Get(policy.Constant(log.Spec(), []float64{1, 0})), must.Get(policy.Constant(log.Spec(), []float64{0, 1}))
		for name, estimator := range map[string]riskgym.Estimator{"wis": riskgym.WeightedImportance, "dr": riskgym.DoublyRobust, "dm": riskgym.Direct} {
			config := riskgym.LogConfig{Compare: []policy.Policy{all}, Estimator: estimator, EstimatePropensity: estimator != riskgym.Direct}
			config.Seed = 1
			got := must.Get(riskgym.EvaluateLog(t.Context(), log, nobody, riskmeasures.Mean{}, config))
			gain, d := got.Policies[1].Differences[0], got.Policies[1].Diagnostics
			t.Logf("%s, %s: %v, and %.0f%% is unsupported", controls, name, gain, 100*d.Unsupported)
			switch {
			case len(got.Notes) != 1 || got.Policies[0].Diagnostics.CannotTell:
				t.Errorf("%s, %s: want a note, and a value for training nobody; got %v", controls, name, got)
			case controls == "nsw" && (math.Abs(gain.Value-1794) > gain.StdErr/2 || len(d.Caveats) > 0):
				t.Errorf("%s: the experiment gives %v with %v; want about 1794", name, gain, d.Caveats)
			case controls == "cps" && (!d.CannotTell || d.Unsupported < 0.5 || !got.Warnings.Has(warning.NoOverlap)):
				t.Errorf("%s: the survey gives %v with %v; want that it cannot tell", name, gain, got.Warnings)
			}
		}
	}
}

// One log is of Thompson sampling, and the other of the uniform policy itself.
func TestOpenBanditWithUserFeatures(t *testing.T) {
	estimate := func(file string, config riskgym.LogConfig) riskgym.Result {
		log := must.Get(offpolicy.ReadLog(t.Context(), refdata.Path(t, "obd/"+file), offpolicy.ReadConfig{Columns: map[string]string{
			"action": "item_id", "reward": "click", "propensity": "propensity_score",
			"state": "position/user_feature_0/user_feature_1/user_feature_2/user_feature_3",
		}}))
		return must.Get(riskgym.EvaluateLog(t.Context(), log, must.Get(policy.Uniform(log.Spec())), riskmeasures.Mean{}, config))
	}
	want := estimate("random_men.csv", riskgym.LogConfig{})
	for _, estimated := range []bool{false, true} {
		got := estimate("bts_men.csv", riskgym.LogConfig{Estimator: riskgym.DoublyRobust, EstimatePropensity: estimated})
		// The logged propensities give heavier weights, and meet only the usual test of a difference.
		tolerance := 2 * math.Hypot(got.StdErr, want.StdErr)
		if estimated {
			tolerance = got.StdErr + want.StdErr
		}
		if t.Logf("estimated %v: %v, against %v", estimated, got.Estimate, want.Estimate); math.Abs(got.Value-want.Value) > tolerance {
			t.Errorf("they differ by more than %.2g", tolerance)
		}
	}
}
