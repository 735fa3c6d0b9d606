package riskgym_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/envs/hedge"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

var worstTwentieth = riskmeasures.CVaR{Alpha: 0.05}

// lossOdds is a user's own measure, with no influence: minus the chance of a loss, in thousandths.
type lossOdds struct{}

func (lossOdds) Value(d riskmeasures.Distribution) float64 {
	return 1000 * (riskmeasures.Chance{}.Value(d) - 1)
}

// underFloors trains on the bet, and returns the run with the probability p that its policy bets.
// The mean is then 0.8 p, the chance of a loss 0.1 p, and CVaR 0.2 is -5 p up to p = 8/9.
func underFloors(t *testing.T, factory env.Factory, m riskmeasures.Measure, config riskgym.TrainConfig) (riskgym.Training, float64) {
	t.Helper()
	run := must.Get(riskgym.Train(t.Context(), factory, m, config))
	probabilities := make([]float64, 2)
	actor := run.Policy.Actor().(interface {
		Probabilities(*env.TimeStep, []float64) error
	})
	if err := actor.Probabilities(&env.TimeStep{}, probabilities); err != nil {
		t.Fatal(err)
	}
	return run, probabilities[1]
}

func smallNetwork() policy.Policy {
	return must.Get(policy.NewMLP((&bet{}).Spec(), policy.MLPConfig{Hidden: []int{8}}))
}

func TestTheBestPolicyUnderAFloorMayBeRandom(t *testing.T) {
	for name, c := range map[string]struct {
		objective riskmeasures.Measure
		floors    []riskgym.Floor
		want      float64
	}{
		"cvar":     {mean, []riskgym.Floor{{Measure: cvar, AtLeast: -1.25}}, 0.25},
		"chance":   {mean, []riskgym.Floor{{Measure: riskmeasures.Chance{}, AtLeast: 0.925}}, 0.75},
		"own":      {mean, []riskgym.Floor{{Measure: lossOdds{}, AtLeast: -75}}, 0.75},
		"two":      {mean, []riskgym.Floor{{Measure: cvar, AtLeast: -4}, {Measure: lossOdds{}, AtLeast: -25}}, 0.25},
		"reversed": {cvar, []riskgym.Floor{{Measure: mean, AtLeast: 0.2}}, 0.25},
	} {
		for kind, start := range map[string]policy.Policy{"table": nil, "network": smallNetwork()} {
			if start != nil && name != "two" { // it covers cvar and own; for CVaR, always to bet is a local optimum that holds a network
				continue
			}
			run, p := underFloors(t, newBet, c.objective, riskgym.TrainConfig{Episodes: 100_000, Policy: start, SubjectTo: c.floors})
			// Candidates are checked on some 2,000 episodes, which give p a standard error of up to 0.07.
			t.Log(name, kind, p)
			if math.Abs(p-c.want) > 3*0.07 || run.Warnings.Has(warning.NotLearned) || len(run.Floors) != len(c.floors) {
				t.Errorf("%s, %s: it bets with probability %.3f, want %v\n%v", name, kind, p, c.want, run.Result)
			}
		}
	}
}

func TestSlackAndImpossibleFloors(t *testing.T) {
	for _, start := range []policy.Policy{nil, smallNetwork()} {
		config := riskgym.TrainConfig{Episodes: 20_000, Policy: start, SubjectTo: []riskgym.Floor{{Measure: cvar, AtLeast: -9}}}
		if run, p := underFloors(t, newBet, mean, config); p < 0.98 || run.Floors[0].Verdict != riskgym.Met || len(run.Warnings) > 0 {
			t.Errorf("under a slack floor it bets with probability %v\n%v", p, run.Result)
		}
		config.SubjectTo[0].AtLeast = 1
		run, p := underFloors(t, newBet, mean, config)
		if p > 0.02 || run.Floors[0].Verdict != riskgym.Missed || !run.Warnings.Has(warning.FloorMissed) || run.Warnings.Has(warning.NotLearned) {
			t.Errorf("under an impossible floor it bets with probability %v\n%v", p, run.Result)
		}
	}
}

func TestAFloorIsFreeOfTheRewardsScale(t *testing.T) {
	const scale = 1 << 20 // which rounds nothing
	under := func(factory env.Factory, atLeast float64) float64 {
		_, p := underFloors(t, factory, mean, riskgym.TrainConfig{Episodes: 10_000, SubjectTo: []riskgym.Floor{{Measure: cvar, AtLeast: atLeast}}})
		return p
	}
	if small, large := under(newBet, -2), under(betThen(func(s *env.TimeStep) { s.Reward *= scale }), -2*scale); math.Abs(small-large) > 1e-9 {
		t.Errorf("it bets with probability %v, and with larger rewards %v", small, large)
	}
}

func TestARunUnderAFloorResumes(t *testing.T) {
	for _, start := range []policy.Policy{nil, smallNetwork()} {
		config := riskgym.TrainConfig{Episodes: 6000, EvalEpisodes: 100, Policy: start, SubjectTo: []riskgym.Floor{{Measure: cvar, AtLeast: -2}}}
		config.Workers = 3
		whole := must.Get(riskgym.Train(t.Context(), newBet, mean, config))

		stop, next := errors.New("stop"), 0
		config.Workers, config.Checkpoints = 1, agents.DefaultCheckpoints(filepath.Join(t.TempDir(), "checkpoint.json"))
		config.Observers = []agents.Observer{func(p agents.Progress) error {
			if p.Episodes < next {
				return nil
			}
			next += 700
			return stop
		}}
		resumed, err := riskgym.Training{}, stop
		for errors.Is(err, stop) {
			resumed, err = riskgym.Train(t.Context(), newBet, mean, config)
		}
		if err != nil || !reflect.DeepEqual(resumed.Curve, whole.Curve) || !slices.Equal(must.Get(policy.Marshal(resumed.Policy)), must.Get(policy.Marshal(whole.Policy))) {
			t.Errorf("a resumed run differs from an unbroken one; error %v", err)
		}
		for _, other := range [][]riskgym.Floor{nil, {{Measure: cvar, AtLeast: -1}}, {{Measure: worstTwentieth, AtLeast: -2}}} {
			config.SubjectTo = other
			if _, err := riskgym.Train(t.Context(), newBet, mean, config); !errors.Is(err, agents.ErrCheckpoint) {
				t.Errorf("resuming under %v: got %v", other, err)
			}
		}
	}
}

func TestBadFloorsAreRefused(t *testing.T) {
	table := must.Get(policy.NewTabular((&bet{}).Spec(), policy.TabularConfig{}))
	for want, config := range map[string]riskgym.TrainConfig{
		"is nil":      {SubjectTo: []riskgym.Floor{{}}},
		"finite":      {SubjectTo: []riskgym.Floor{{Measure: cvar, AtLeast: math.NaN()}}},
		"alpha":       {SubjectTo: []riskgym.Floor{{Measure: riskmeasures.CVaR{Alpha: 2}}}},
		"variance":    {SubjectTo: []riskgym.Floor{{Measure: riskmeasures.Variance{}}}},
		"cannot keep": {SubjectTo: []riskgym.Floor{{Measure: cvar}}, Agent: struct{ agents.Agent }{must.Get(pgcpt.New(table, mean, pgcpt.DefaultConfig()))}},
	} {
		if _, err := riskgym.Train(t.Context(), newBet, mean, config); !errors.Is(err, riskgym.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad input with %q", err, want)
		}
	}
}

// gridFloors holds the best mean of gridrisk for each floor on CVaR 0.05, from a search over exact plans.
var gridFloors = [][2]float64{{-10, 10.9945}, {0, 10.1775}, {5, 9.6049}}

// gridUnder returns the exact mean and CVaR of what is learned with gridrisk's default budget.
func gridUnder(ctx context.Context, atLeast float64, seed uint64) (average, tail float64) {
	run := must.Get(riskgym.Train(ctx, must.Get(gridrisk.New(gridrisk.DefaultConfig())), mean, riskgym.TrainConfig{
		Options: riskgym.Options{Seed: seed}, Episodes: 1_000_000, SubjectTo: []riskgym.Floor{{Measure: worstTwentieth, AtLeast: atLeast}},
	}))
	return run.Value, run.Floors[0].Value
}

func TestGridUnderAFloor(t *testing.T) {
	f := gridFloors[1] // one seed gets more room than the median of five
	if average, tail := gridUnder(t.Context(), f[0], 1); tail < f[0]-1 || average < f[1]-0.5 {
		t.Errorf("floor %v: the mean is %v and CVaR %v; the best mean is %v", f[0], average, tail, f[1])
	}
}

func BenchmarkGridUnderAFloor(b *testing.B) {
	for _, f := range gridFloors {
		b.Run(fmt.Sprint(f[0]), func(b *testing.B) {
			means, tails := make([]float64, 5), make([]float64, 5)
			for b.Loop() {
				for i := range means {
					means[i], tails[i] = gridUnder(b.Context(), f[0], uint64(i+1))
				}
			}
			slices.Sort(means)
			slices.Sort(tails)
			for unit, figure := range map[string]float64{"mean": means[2], "cvar": tails[2], "worst-mean": means[0], "worst-cvar": tails[0]} {
				b.ReportMetric(figure, unit)
			}
			if tails[2] < f[0]-0.3 || means[2] < f[1]-0.3 {
				b.Errorf("the median mean is %v and CVaR %v; the best mean is %v", means[2], tails[2], f[1])
			}
		})
	}
}

func BenchmarkHedgeUnderAFloor(b *testing.B) {
	for _, seed := range []uint64{1, 2, 3} {
		b.Run(fmt.Sprint("seed", seed), func(b *testing.B) {
			for b.Loop() {
				run := must.Get(riskgym.Train(b.Context(), must.Get(hedge.New(hedge.DefaultConfig())), mean, riskgym.TrainConfig{
					Options: riskgym.Options{Seed: seed}, Steps: 10_000_000, EvalEpisodes: 100_000, SubjectTo: []riskgym.Floor{{Measure: worstTwentieth, AtLeast: -2.5}},
				}))
				b.ReportMetric(run.Value, "mean")
				b.ReportMetric(run.Floors[0].Value, "cvar")
				b.Log(run.Result)
			}
		})
	}
}
