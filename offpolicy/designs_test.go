package offpolicy_test

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// A design is a problem whose state is five numbers, at first independent and normal. Each
// target differs much from its logger, or weights alone would be nearly as good as any estimator.
type design struct {
	name            string
	steps, episodes int
	logger, target  policy.Policy

	// step returns the reward, and moves the state.
	step func(x []float64, a env.Action, r *rng.Stream) float64
}

var fiveNumbers = env.Box(slices.Repeat([]float64{math.Inf(-1)}, 5), slices.Repeat([]float64{math.Inf(1)}, 5))

var designs = []design{
	{
		name: "linear", steps: 1, episodes: 5000,
		logger: softmaxOf(4, func(x []float64, a int) float64 { return 0.6*x[a] - 0.4*float64(a) }),
		target: softmaxOf(4, func(x []float64, a int) float64 { return x[4-a] + 0.5*float64(a) }),
		step: func(x []float64, a env.Action, r *rng.Stream) float64 {
			return 2*x[0] - x[1] + x[a.Index+1] + 0.3*float64(a.Index) + 0.7*r.NormFloat64()
		},
	},
	{
		name: "nonlinear", steps: 1, episodes: 5000,
		logger: softmaxOf(3, func(x []float64, a int) float64 { return 0.8*math.Abs(x[a]) - 0.4*float64(a)*(2+math.Tanh(2*x[3])) }),
		target: softmaxOf(3, func(x []float64, a int) float64 { return 1.5*x[a+1] + float64(a) }),
		step: func(x []float64, a env.Action, r *rng.Stream) float64 {
			mean := 3*math.Sin(1.5*x[0]) + 2*math.Abs(x[a.Index+1]) + x[3]*x[4]
			return mean + (1-0.25*float64(a.Index))*r.NormFloat64()
		},
	},
	{
		// A machine's wear, x[0], lingers and costs. Running hard pays now and adds to it.
		name: "five-steps", steps: 5, episodes: 3000,
		logger: softmaxOf(2, func(x []float64, a int) float64 { return float64(a) * (0.3 + 0.4*x[1] - 0.2*x[0]) }),
		target: softmaxOf(2, func(x []float64, a int) float64 { return float64(a) * (0.4*x[1] - x[0] - 0.4) }),
		step: func(x []float64, a env.Action, r *rng.Stream) float64 {
			hard := float64(a.Index)
			reward := hard*(1+0.5*x[1]) - x[0] + 0.5*x[2] + 0.5*r.NormFloat64()
			x[0], x[1] = 0.8*x[0]+0.4*hard+0.3*r.NormFloat64(), 0.6*x[1]+0.8*r.NormFloat64()
			return reward
		},
	},
	{
		name: "box", steps: 2, episodes: 3000,
		logger: gaussianOf(1, func(x []float64) float64 { return 0.3 * x[0] }),
		target: gaussianOf(0.5, func(x []float64) float64 { return 0.2 + 0.5*x[1] }),
		step: func(x []float64, a env.Action, r *rng.Stream) float64 {
			dose := min(max(a.Vector[0], -2), 2)
			reward := 2*x[0] - math.Abs(dose-x[1]) + 0.5*r.NormFloat64()
			x[0] += 0.3 * dose
			return reward
		},
	},
}

// play adds episodes of p to a batch, and returns the log-probabilities of its actions.
func (d design) play(p policy.Policy, episodes int, r *rng.Stream, batch *env.Trajectories) (logs []float64) {
	actor, x := p.Actor(), make([]float64, 5)
	for range episodes {
		for j := range x {
			x[j] = r.NormFloat64()
		}
		step := env.TimeStep{Observation: env.Observation{Vector: x}}
		for ; step.Time < d.steps; step.Time++ {
			action := must.Get(actor.Act(&step, r))
			logs = append(logs, must.Get(actor.LogProbability(&step, action)))
			record := batch.Add(&step, action, true)
			record.Reward = d.step(x, action, r)
			step.Return += record.Reward
		}
		batch.End(&step)
	}
	return logs
}

// log draws a log with the true propensities.
func (d design) log(episodes int, seed uint64) *offpolicy.Log {
	var batch env.Trajectories
	logs := d.play(d.logger, episodes, rng.New(seed), &batch)
	return must.Get(offpolicy.NewLog(env.Spec{Observation: fiveNumbers, Action: d.logger.Spec().Action, Horizon: d.steps, Discount: 1}, &batch, logs))
}

// truth is the returns of the target itself.
func (d design) truth(thousands int) riskmeasures.Distribution {
	var returns []float64
	var batch env.Trajectories
	for i := range thousands {
		batch.Clear()
		d.play(d.target, 1000, rng.New(0, uint64(i)), &batch)
		returns = append(returns, batch.Returns()...)
	}
	return must.Get(riskmeasures.FromSamples(returns))
}

// softmaxRule and gaussianRule are policies given by formulas.
type softmaxRule struct {
	actions int
	logit   func(x []float64, a int) float64
}

func softmaxOf(actions int, logit func([]float64, int) float64) policy.Policy {
	return softmaxRule{actions, logit}
}

func (s softmaxRule) Spec() policy.Spec {
	return policy.Spec{Observation: fiveNumbers, Action: env.Discrete(s.actions)}
}
func (s softmaxRule) Actor() policy.Actor { return s }

func (s softmaxRule) Probabilities(step *env.TimeStep, into []float64) error {
	for a := range into {
		into[a] = math.Exp(s.logit(step.Observation.Vector, a))
	}
	floats.Scale(1/floats.Sum(into), into)
	return nil
}

func (s softmaxRule) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	p := make([]float64, s.actions)
	err := s.Probabilities(step, p)
	return env.Action{Index: r.Choose(p)}, err
}

func (s softmaxRule) LogProbability(step *env.TimeStep, a env.Action) (float64, error) {
	p := make([]float64, s.actions)
	err := s.Probabilities(step, p)
	return math.Log(p[a.Index]), err
}

type gaussianRule struct {
	deviation float64
	mean      func(x []float64) float64
}

func gaussianOf(deviation float64, mean func([]float64) float64) policy.Policy {
	return gaussianRule{deviation, mean}
}

func (gaussianRule) Spec() policy.Spec {
	return policy.Spec{Observation: fiveNumbers, Action: env.Box([]float64{-2}, []float64{2})}
}
func (g gaussianRule) Actor() policy.Actor { return g }

func (g gaussianRule) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	return env.Action{Vector: []float64{g.mean(step.Observation.Vector) + g.deviation*r.NormFloat64()}}, nil
}

func (g gaussianRule) LogProbability(step *env.TimeStep, a env.Action) (float64, error) {
	z := (a.Vector[0] - g.mean(step.Observation.Vector)) / g.deviation
	return -z*z/2 - math.Log(g.deviation*math.Sqrt(2*math.Pi)), nil
}
