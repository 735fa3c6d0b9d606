package offpolicy_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// worstGap is a measure with nothing but a value, as a user would write one.
type worstGap struct{}

func (worstGap) Value(d riskmeasures.Distribution) float64 {
	return 2*riskmeasures.CVaR{Alpha: 0.3}.Value(d) - d.Mean()
}

func TestFeaturesAgreeWithTheTargetsOwnEpisodes(t *testing.T) {
	for _, d := range designs {
		t.Run(d.name, func(t *testing.T) {
			t.Parallel()
			truth := d.truth(100)
			dr := must.Get(offpolicy.DoublyRobust(t.Context(), d.log(d.episodes, 1), d.target, offpolicy.DefaultModelConfig()))
			for _, m := range []riskmeasures.Measure{riskmeasures.Mean{}, riskmeasures.CVaR{Alpha: 0.1}, riskmeasures.VaR{Alpha: 0.2}, riskmeasures.DefaultCPT(), worstGap{}} {
				if got, want := must.Get(dr.Evaluate(m, 0.95)), m.Value(truth); !(math.Abs(got.Value-want) < 3.5*got.StdErr) {
					t.Errorf("%T is %.3f ± %.3f, want %.3f", m, got.Value, got.StdErr, want)
				}
			}
			wis := must.Get(riskmeasures.Evaluate(riskmeasures.Mean{}, must.Get(dr.Weights().Sample().Distribution()), 0.95))
			if got := must.Get(dr.Evaluate(riskmeasures.Mean{}, 0.95)); got.StdErr > 0.8*wis.StdErr {
				t.Errorf("the mean's error is %.3f, and that of wis %.3f", got.StdErr, wis.StdErr)
			}
		})
	}
}

func TestDirectIsRightWhereItsModelIs(t *testing.T) {
	d := designs[2] // whose values are nearly linear
	got := must.Get(must.Get(offpolicy.Direct(t.Context(), misweighed(d, d.log(d.episodes, 1)), d.target, offpolicy.DefaultModelConfig())).Evaluate(riskmeasures.Mean{}, 0.95))
	if want := d.truth(100).Mean(); !(math.Abs(got.Value-want) < 3.5*got.StdErr) || !strings.Contains(strings.Join(got.Warnings, ""), "model's bias") {
		t.Errorf("got %+v, want %.3f and a word on the model", got, want)
	}
}

func TestFeaturesGiveTheSameOnAnyWorkers(t *testing.T) {
	d, config := designs[2], offpolicy.DefaultModelConfig()
	var got [2]riskmeasures.Estimate
	for i := range got {
		config.Workers = 1 + 2*i
		got[i] = must.Get(must.Get(offpolicy.DoublyRobust(t.Context(), d.log(500, 1), d.target, config)).Evaluate(riskmeasures.CVaR{Alpha: 0.2}, 0.95))
	}
	if got[0].Value != got[1].Value || got[0].StdErr != got[1].StdErr {
		t.Errorf("%+v", got)
	}
}

// An episode goes on with probability a half after each step, and pays 1 for action 1.
// So the logger's mean is 1, and the target's 2·0.8, however few reach the late times.
func TestFeaturesWithEpisodesOfAnyLength(t *testing.T) {
	target, r := softmaxOf(2, func(_ []float64, a int) float64 { return float64(a) * math.Log(4) }), rng.New(1)
	var batch env.Trajectories
	var logs []float64
	for range 4000 {
		step := env.TimeStep{Observation: env.Observation{Vector: make([]float64, 5)}}
		for ; step.Time == 0 || r.IntN(2) == 0; step.Time++ {
			action := r.IntN(2)
			step.Observation.Vector[0], logs = r.Float64(), append(logs, math.Log(0.5))
			batch.Add(&step, env.Action{Index: action}, true).Reward = float64(action)
		}
		batch.End(&step)
	}
	log := must.Get(offpolicy.NewLog(env.Spec{Observation: fiveNumbers, Action: env.Discrete(2), Horizon: 100, Discount: 1}, &batch, logs))
	got := must.Get(must.Get(offpolicy.DoublyRobust(t.Context(), log, target, offpolicy.DefaultModelConfig())).Evaluate(riskmeasures.Mean{}, 0.95))
	if !(math.Abs(got.Value-1.6) < 3.5*got.StdErr && got.StdErr < 0.1) {
		t.Errorf("got %.3f ± %.3f, want 1.6", got.Value, got.StdErr)
	}
}

func TestFeaturesOnTinyLogs(t *testing.T) {
	for _, d := range designs {
		for episodes := 1; episodes < 12; episodes++ {
			dr, err := offpolicy.DoublyRobust(t.Context(), d.log(episodes, 1), d.target, offpolicy.DefaultModelConfig())
			if (err != nil) != (episodes < 3) {
				t.Fatalf("%s, %d episodes: error %v", d.name, episodes, err)
			} else if err != nil {
				continue
			}
			if got := must.Get(dr.Evaluate(riskmeasures.CVaR{Alpha: 0.5}, 0.95)); math.IsNaN(got.Value) || len(got.Caveats) == 0 {
				t.Errorf("%s, %d episodes: got %+v, want a number and a warning", d.name, episodes, got)
			}
		}
	}
}

func TestFittingStops(t *testing.T) {
	d := designs[0]
	dr := must.Get(offpolicy.DoublyRobust(t.Context(), d.log(100, 1), d.target, offpolicy.DefaultModelConfig()))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := dr.Fit(ctx, riskmeasures.CVaR{Alpha: 0.5}); !errors.Is(err, context.Canceled) {
		t.Errorf("got the error %v", err)
	}
}

// rewritten returns a copy of a log, after edit has had its way with each step.
func rewritten(log *offpolicy.Log, edit func(state []float64, logPropensity *float64)) *offpolicy.Log {
	var batch env.Trajectories
	var logs []float64
	_ = log.Each(func(episode *env.Trajectories, logPropensities []float64) error {
		batch.Append(episode)
		logs = append(logs, logPropensities...)
		return nil
	})
	var step env.TimeStep
	for i := range logs {
		batch.At(i, &step)
		edit(step.Observation.Vector, &logs[i])
	}
	return must.Get(offpolicy.NewLog(log.Spec(), &batch, logs))
}

// misweighed says, wrongly, that the logging policy was uniform.
func misweighed(d design, log *offpolicy.Log) *offpolicy.Log {
	return rewritten(log, func(_ []float64, p *float64) { *p = -math.Log(float64(d.logger.Spec().Action.Count)) })
}

// certainDose always gives the same action in a box, and so has no density.
type certainDose struct{ gaussianRule }

func (c certainDose) Actor() policy.Actor { return c }

func (certainDose) LogProbability(*env.TimeStep, env.Action) (float64, error) {
	return 0, errors.New("no density")
}

func TestOnlyDirectTakesATargetWithNoDensity(t *testing.T) {
	d, config := designs[3], offpolicy.DefaultModelConfig()
	d.target = certainDose{gaussianRule{0, func([]float64) float64 { return 0.5 }}}
	log := d.log(1000, 1)
	if _, err := offpolicy.DoublyRobust(t.Context(), log, d.target, config); err == nil {
		t.Error("dr gave no error")
	}
	// A step costs E|0.5 - N| = 0.8956, and the first dose adds 2·0.3·0.5 to the second step.
	got := must.Get(must.Get(offpolicy.Direct(t.Context(), log, d.target, config)).Evaluate(riskmeasures.Mean{}, 0.95))
	if want := 0.3 - 2*0.8956; !(math.Abs(got.Value-want) < 3.5*got.StdErr) {
		t.Errorf("dm gives %+v, want %v", got, want)
	}
}
