package offpolicy_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

type modelMethod func(context.Context, *offpolicy.Log, policy.Policy, offpolicy.ModelConfig) (*offpolicy.ModelEstimate, error)

var (
	modelMethods  = map[string]modelMethod{"dm": offpolicy.Direct, "dr": offpolicy.DoublyRobust}
	modelMeasures = map[string]riskmeasures.Measure{
		"mean": riskmeasures.Mean{}, "cvar": riskmeasures.CVaR{Alpha: 0.2}, "cpt": riskmeasures.DefaultCPT(),
	}
)

func (method modelMethod) on(log *offpolicy.Log, target policy.Policy) *offpolicy.ModelEstimate {
	return must.Get(method(context.Background(), log, target, offpolicy.DefaultModelConfig()))
}

func mentions(warnings []string, text string) bool {
	return strings.Contains(strings.Join(warnings, "\n"), text)
}

// modelCase is a problem with a policy that logs it and one to evaluate.
type modelCase struct {
	runner           *rollout.Runner
	behavior, target policy.Policy
}

func newModelCase(tb testing.TB, factory env.Factory, behavior, target []float64) modelCase {
	runner := must.Get(rollout.New(tb.Context(), factory, rollout.DefaultConfig()))
	tb.Cleanup(func() { runner.Close() })
	return modelCase{runner, must.Get(policy.Constant(runner.Spec(), behavior)), must.Get(policy.Constant(runner.Spec(), target))}
}

func tableCase(tb testing.TB, rows string, horizon int, discount float64) modelCase {
	path := filepath.Join(tb.TempDir(), "table.csv")
	if err := os.WriteFile(path, []byte("state,action,next_state,probability,reward\n"+strings.ReplaceAll(rows, " ", "\n")), 0o600); err != nil {
		tb.Fatal(err)
	}
	config := tabular.Config{Table: must.Get(tabular.ReadTable(path)), Start: "0", Horizon: horizon, Discount: discount}
	return newModelCase(tb, must.Get(tabular.New(config)), []float64{0.5, 0.5}, []float64{0.3, 0.7})
}

// State 2 allows only one action, and state 3 ends the episode.
const maskedRows = "0,0,0,0.6,1 0,0,1,0.4,0 0,1,1,0.7,3 0,1,2,0.3,-4 1,0,0,0.8,-1 1,0,3,0.2,2 1,1,1,0.5,2 1,1,2,0.5,-2 2,0,0,0.5,0 2,0,2,0.5,-1"

func modelCases(tb testing.TB) map[string]modelCase {
	house := houseprice.DefaultConfig()
	house.Horizon, house.PDown = 5, 0.7
	grid := gridrisk.DefaultConfig()
	grid.Map, grid.Horizon, grid.Hazard = "...\nS~G\n", 8, 0.2
	return map[string]modelCase{
		"houseprice": newModelCase(tb, must.Get(houseprice.New(house)), []float64{0.7, 0.3}, []float64{0.55, 0.45}),
		"gridrisk":   newModelCase(tb, must.Get(gridrisk.New(grid)), []float64{0.25, 0.4, 0.2, 0.15}, []float64{0.2, 0.55, 0.15, 0.1}),
		"table":      tableCase(tb, maskedRows, 4, 0.9),
	}
}

func (c modelCase) collect(n int) (*env.Trajectories, []float64) {
	batch := must.Get(c.runner.CollectAll(context.Background(), c.behavior, n))
	return batch, must.Get(policy.LogProbabilities(c.behavior, batch))
}

func (c modelCase) log(n int) *offpolicy.Log {
	batch, propensities := c.collect(n)
	return must.Get(offpolicy.NewLog(c.runner.Spec(), batch, propensities))
}

func (c modelCase) truth(p policy.Policy) riskmeasures.Distribution {
	model, _ := c.runner.Model()
	return must.Get(exact.Distribution(context.Background(), model, p, exact.DefaultConfig()))
}

func checkModelValue(t *testing.T, name string, got riskmeasures.Estimate, want float64) {
	t.Helper()
	if !(math.Abs(got.Value-want) <= 4*got.StdErr+1e-9) {
		t.Errorf("%s is %v ± %v, want %v", name, got.Value, got.StdErr, want)
	}
}

// timid takes action 1 early, or when it is behind.
type timid struct{ spec env.Spec }

func (p timid) Spec() policy.Spec {
	return policy.Spec{Action: p.spec.Action, SeesTime: true, SeesReturn: true}
}
func (p timid) Actor() policy.Actor { return p }
func (timid) Act(*env.TimeStep, *rng.Stream) (env.Action, error) {
	return env.Action{}, errors.ErrUnsupported
}

func (timid) Probabilities(step *env.TimeStep, into []float64) error {
	if into[0], into[1] = 1, 0; step.Allows(1) && (step.Time == 0 || step.Return < 2.05) {
		into[0], into[1] = 0.2, 0.8
	}
	return nil
}

func (p timid) LogProbability(step *env.TimeStep, a env.Action) (float64, error) {
	var into [2]float64
	err := p.Probabilities(step, into[:])
	return math.Log(into[a.Index]), err
}

func TestModelsAgreeWithExact(t *testing.T) {
	t.Parallel()
	cases := modelCases(t)
	c := tableCase(t, maskedRows, 5, 0.9)
	c.target = timid{c.runner.Spec()}
	cases["sees time and return"], cases["rounded"] = c, tableCase(t, maskedRows, 8, 0.93)
	cases["stationary"] = tableCase(t, maskedRows, 3, 1)
	for name, c := range cases {
		config := offpolicy.DefaultModelConfig()
		config.Stationary = name == "stationary"
		log, truth, logged := c.log(20000), c.truth(c.target), c.truth(c.behavior)
		for method, estimate := range modelMethods {
			e, base := must.Get(estimate(t.Context(), log, c.target, config)), must.Get(estimate(t.Context(), log, c.behavior, config))
			for measure, m := range modelMeasures {
				label, got := fmt.Sprint(name, " ", method, " ", measure), must.Get(e.Evaluate(m, 0.95))
				checkModelValue(t, label, got, m.Value(truth))
				if measure == "cpt" || name == "table" { // pairing is the same for every measure, and costs two more estimates
					checkModelValue(t, label+" difference", must.Get(e.Difference(base, m, 0.95)), m.Value(truth)-m.Value(logged))
				}
				if mentions(got.Warnings, "rounded") != (name == "rounded") || mentions(got.Warnings, "wrong model") != (method == "dm") {
					t.Errorf("%s warns %q", label, got.Warnings)
				}
			}
			m := riskmeasures.VaR{Alpha: 0.3}
			if got, want := must.Get(e.Evaluate(m, 0.9999)), m.Value(truth); name != "rounded" && !(got.Lower-1e-9 <= want && want <= got.Upper+1e-9) {
				t.Errorf("%s %s: VaR is %+v, want %v", name, method, got, want)
			}
		}
	}
}

func TestDoublyRobustSurvivesOneWrongPart(t *testing.T) {
	// The first action decides whether the second is played for high stakes.
	c := tableCase(t, "0,0,1,0.9,0 0,0,2,0.1,0 0,1,1,0.1,0 0,1,2,0.9,0 1,0,3,1,1 1,1,3,0.5,2 1,1,3,0.5,4 2,0,3,1,0 2,1,3,0.3,-8 2,1,3,0.7,1", 2, 1)
	truth, spec := c.truth(c.target), c.runner.Spec()
	batch, propensities := c.collect(20000)
	wrong := slices.Clone(propensities)
	for i, step := range batch.Steps {
		wrong[i] = math.Log([]float64{0.3, 0.7}[step.Action])
	}
	misweighted := modelMethods["dr"].on(must.Get(offpolicy.NewLog(spec, batch, wrong)), c.target)
	// The wrong propensities are the target's, so wis gives all episodes one weight.
	wis := must.Get(riskmeasures.FromSamples(batch.Returns()))
	for i := range batch.Steps {
		batch.Steps[i].Index = 0
	}
	aliased := must.Get(offpolicy.NewLog(spec, batch, propensities))
	for name, m := range modelMeasures {
		want := m.Value(truth)
		checkModelValue(t, name+" with wrong propensities", must.Get(misweighted.Evaluate(m, 0.95)), want)
		checkModelValue(t, name+" with aliased states", must.Get(modelMethods["dr"].on(aliased, c.target).Evaluate(m, 0.95)), want)
		for method, got := range map[string]riskmeasures.Estimate{
			"dm": must.Get(modelMethods["dm"].on(aliased, c.target).Evaluate(m, 0.95)), "wis": must.Get(riskmeasures.Evaluate(m, wis, 0.95)),
		} {
			if math.Abs(got.Value-want) < 6*got.StdErr {
				t.Errorf("%s by %s is %v ± %v, which should be far from %v", name, method, got.Value, got.StdErr, want)
			}
		}
	}
}

// syntheticLog has episodes of equal length under uniform actions and random states.
func syntheticLog(spec env.Spec, episodes, actions int, reward func(action int, r *rng.Stream) float64) *offpolicy.Log {
	var batch env.Trajectories
	var propensities []float64
	r := rng.New(1)
	for range episodes {
		var step env.TimeStep
		for step.Time = range spec.Horizon {
			step.Observation = env.Observation{Index: r.IntN(max(spec.Observation.Count, 1)), Vector: spec.Observation.Low}
			action := env.Action{Index: r.IntN(actions), Vector: spec.Action.Low}
			record := batch.Add(&step, action, true)
			record.Reward = reward(action.Index, r)
			step.Return += math.Pow(spec.Discount, float64(step.Time)) * record.Reward
			propensities = append(propensities, -math.Log(float64(actions)))
		}
		batch.End(&step)
	}
	return must.Get(offpolicy.NewLog(spec, &batch, propensities))
}

func normalReward(action int, r *rng.Stream) float64 { return float64(action) + r.NormFloat64() }

func TestModelsOnNormalRewards(t *testing.T) {
	t.Parallel()
	for _, spec := range []env.Spec{
		{Action: env.Discrete(2), Horizon: 1, Discount: 1},
		{Observation: env.Discrete(2), Action: env.Discrete(2), Horizon: 3, Discount: 0.5},
	} {
		log, target := syntheticLog(spec, 10000, 2, normalReward), must.Get(policy.Constant(env.Spec{Observation: env.Discrete(2), Action: spec.Action, Discount: 1}, []float64{0, 1}))
		mean, deviation := 1.0, 1.0
		if spec.Horizon == 3 {
			mean, deviation = 1.75, math.Sqrt(1.3125)
		}
		cvar := mean - deviation*distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(0.1))/0.1
		for name, method := range modelMethods {
			e := method.on(log, target)
			got := must.Get(e.Evaluate(riskmeasures.Mean{}, 0.95))
			checkModelValue(t, name+" mean", got, mean)
			checkModelValue(t, name+" CVaR", must.Get(e.Evaluate(riskmeasures.CVaR{Alpha: 0.1}, 0.95)), cvar)
			if want := 1 / math.Sqrt(5000); spec.Horizon == 1 && math.Abs(got.StdErr/want-1) > 0.05 {
				t.Errorf("%s has standard error %v, want %v", name, got.StdErr, want)
			}
			if again := must.Get(method.on(log, target).Evaluate(riskmeasures.Mean{}, 0.95)); !reflect.DeepEqual(got, again) || !mentions(got.Warnings, "rounded") {
				t.Errorf("%s gave %+v, then %+v", name, got, again)
			}
			if same := must.Get(e.Difference(e, riskmeasures.Mean{}, 0.95)); same.Value != 0 || same.StdErr != 0 {
				t.Errorf("%s differs from itself by %+v", name, same)
			}
		}
	}
}

func TestModelsWarnOfMissingActions(t *testing.T) {
	spec := env.Spec{Observation: env.Discrete(1), Action: env.Discrete(3), Horizon: 2, Discount: 1}
	log := syntheticLog(spec, 200, 2, func(action int, _ *rng.Stream) float64 { return float64(action) })
	for name, method := range modelMethods {
		got := must.Get(method.on(log, must.Get(policy.Constant(spec, []float64{0.4, 0.4, 0.2}))).Evaluate(riskmeasures.Mean{}, 0.95))
		if !mentions(got.Warnings, "36% of the target's episodes take an action that the log never has") { // 1 - 0.8²
			t.Errorf("%s warns %q", name, got.Warnings)
		}
	}
}

func TestModelErrors(t *testing.T) {
	box := env.Box([]float64{0}, []float64{1})
	plain := env.Spec{Observation: env.Discrete(3), Action: env.Discrete(2), Horizon: 3, Discount: 1}
	vectors, boxed := plain, plain
	vectors.Observation, boxed.Action = box, box
	log, target := syntheticLog(plain, 50, 2, normalReward), must.Get(policy.Uniform(plain))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, method := range modelMethods {
		check := func(want string, log *offpolicy.Log, change func(*offpolicy.ModelConfig)) {
			config := offpolicy.DefaultModelConfig()
			if change != nil {
				change(&config)
			}
			if _, err := method(t.Context(), log, target, config); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", name, err, want)
			}
		}
		check("stationary is for discrete", syntheticLog(vectors, 5, 2, normalReward), func(c *offpolicy.ModelConfig) { c.Stationary = true })
		check("the log has Box", syntheticLog(boxed, 5, 1, normalReward), nil)
		check("2 episodes", syntheticLog(plain, 1, 2, normalReward), nil)
		check("folds", log, func(c *offpolicy.ModelConfig) { c.Folds = 1 })
		check("MaxWork", log, func(c *offpolicy.ModelConfig) { c.MaxWork = 100 })
		check("MaxCells", log, func(c *offpolicy.ModelConfig) { c.MaxCells = 100 })
		if _, err := method(cancelled, log, target, offpolicy.DefaultModelConfig()); !errors.Is(err, context.Canceled) {
			t.Errorf("%s when cancelled: %v", name, err)
		}
		other := method.on(syntheticLog(plain, 2, 2, normalReward), target)
		must.Get(other.Evaluate(riskmeasures.Mean{}, 0.95))
		if _, err := method.on(log, target).Difference(other, riskmeasures.Mean{}, 0.95); err == nil {
			t.Errorf("%s paired different logs", name)
		}
	}
}

// modelCoverage returns how often each 95% interval holds the exact value.
func modelCoverage(c modelCase, episodes, repeats int) map[string]float64 {
	held, _ := modelIntervals(c, episodes, repeats)
	return held
}

// modelIntervals also returns their mean width, over that of 1.96 standard errors each way.
func modelIntervals(c modelCase, episodes, repeats int) (held, width map[string]float64) {
	truth, held, width := c.truth(c.target), map[string]float64{}, map[string]float64{}
	for range repeats {
		log := c.log(episodes)
		for name, method := range modelMethods {
			e := method.on(log, c.target)
			for measure, m := range modelMeasures {
				share, got := 0.0, must.Get(e.Evaluate(m, 0.95))
				width[name+"-"+measure] += (got.Upper - got.Lower) / (2 * 1.96 * got.StdErr) / float64(repeats)
				if want := m.Value(truth); got.Lower <= want && want <= got.Upper {
					share = 1 / float64(repeats)
				}
				held[name+"-"+measure] += share
			}
		}
	}
	return held, width
}

func TestModelIntervalsCover(t *testing.T) {
	t.Parallel()
	const repeats = 300
	for name, held := range modelCoverage(tableCase(t, maskedRows, 3, 0.9), 1000, repeats) {
		if math.Abs(held-0.95) > 3.5*math.Sqrt(0.95*0.05/repeats) {
			t.Errorf("%s covers %.3f", name, held)
		}
	}
}

// The worst losses of the house-price problem are missing from many such logs.
func TestModelIntervalsAllowForUnseenLosses(t *testing.T) {
	t.Parallel()
	const repeats = 150
	c, m := modelCases(t)["houseprice"], riskmeasures.DefaultCPT()
	for name, held := range modelCoverage(c, 2000, repeats) {
		if held < 0.95-2.5*math.Sqrt(0.95*0.05/repeats) {
			t.Errorf("%s covers %.3f", name, held)
		}
	}
	if got := must.Get(modelMethods["dm"].on(c.log(2000), c.target).Evaluate(m, 0.95)); !mentions(got.Warnings, "leans on") {
		t.Errorf("a log with scarce cells gave %q", got.Warnings)
	}
	c = modelCases(t)["table"]
	if got := must.Get(modelMethods["dr"].on(c.log(2000), c.target).Evaluate(m, 0.95)); mentions(got.Warnings, "leans on") {
		t.Errorf("a log that has every cell often gave %q", got.Warnings)
	}
}

func TestModelsMatchActionsByLabel(t *testing.T) {
	log := must.Get(readText(t, "action,reward,propensity"+strings.Repeat(" a,1,0.5 b,5,0.5", 20), offpolicy.ReadConfig{}))
	target := must.Get(policy.Constant(env.Spec{Action: env.Space{Count: 2, Labels: []string{"b", "a"}}}, []float64{1, 0}))
	for name, method := range modelMethods {
		checkClose(t, name, method.on(log, target).Distribution().Mean(), 5)
	}
}

func BenchmarkModelCoverage(b *testing.B) {
	for name, c := range modelCases(b) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				covered, width := modelIntervals(c, 2000, 400)
				for name, held := range covered {
					b.ReportMetric(width[name], name+"-width")
					b.ReportMetric(100*held, name+"-%")
				}
			}
		})
	}
}

func BenchmarkModelMillionSteps(b *testing.B) {
	spec := env.Spec{Observation: env.Discrete(20), Action: env.Discrete(4), Horizon: 10, Discount: 1}
	for rewards, reward := range map[string]func(int, *rng.Stream) float64{
		"integer": func(action int, r *rng.Stream) float64 { return float64(action + r.IntN(3)) }, "continuous": normalReward,
	} {
		log, target := syntheticLog(spec, 100000, 4, reward), must.Get(policy.Constant(spec, []float64{0.2, 0.2, 0.3, 0.3}))
		for name, method := range modelMethods {
			b.Run(rewards+"/"+name, func(b *testing.B) {
				for b.Loop() {
					must.Get(method.on(log, target).Evaluate(riskmeasures.CVaR{Alpha: 0.1}, 0.95))
				}
			})
		}
	}
}
