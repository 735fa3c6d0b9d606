package actorcritic

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/lagrange"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// selectPolicy runs the candidates on the same fresh episodes, and keeps the best of those nearest to any floors. Noise
// in the actions is itself a risk, so the policies also enter without it. One from the middle
// of the run must lead by a standard error, since the latest has learned from more.
func (l *Learner) selectPolicy(ctx context.Context, runner *rollout.Runner, episodes, steps int) (it agents.Iteration, err error) {
	latest := l.Policy().(policy.Trainable)
	var candidates []policy.Trainable
	for _, p := range append([]policy.Trainable{latest}, l.earlier...) {
		candidates = append(candidates, p, noiseless(p))
	}
	paired := len(candidates)
	if l.best != nil && len(l.dual.Floors) > 0 && l.best.Spec().Action.Count > 0 {
		// A mix of actions may be what keeps to a floor, and the safest may give up too much.
		between := latest.Parameters()
		floats.Add(between, l.best.Parameters())
		floats.Scale(0.5, between)
		halfway, err := latest.WithParameters(between)
		if err != nil {
			return it, err
		}
		candidates, paired = append(candidates, l.best, halfway), paired+2
	} else if l.best != nil {
		candidates = append(candidates, noiseless(l.best))
	}
	episodes, steps = episodes/len(candidates), steps/len(candidates)
	length := max(l.lengths.value(), 1)
	// One that never ends its episodes must not hold up the run.
	steps = int(min(float64(steps), float64(episodes)*max(10*length, float64(runner.Spec().Horizon))))
	if episodes < 2 || float64(steps) < length {
		l.selected = latest
		return it, agents.ErrDone
	}
	first, selected, highest := runner.Position(), latest, lagrange.Standing{Slack: math.Inf(-1), Score: math.Inf(-1)}
	it = agents.Iteration{Objective: math.NaN(), Mean: math.NaN()}
	for i, p := range candidates {
		runner.SetPosition(first)
		// The episode at which a lane stops is lost, so each must have room for many.
		lanes := runner.NewLanes(int(min(max(float64(steps)/length/16, 1), float64(l.config.Lanes))))
		sample, err := play(ctx, runner, p, lanes, episodes, steps)
		if err != nil {
			return it, err
		}
		returns, err := riskmeasures.FromSamples(sample)
		if err != nil {
			continue // none ended
		}
		estimate, err := riskmeasures.Evaluate(l.measure, returns, 0.95)
		if err != nil {
			return it, err
		}
		score := estimate.Value
		if i == paired {
			score -= estimate.StdErr // NaN from one episode, which then never leads
		}
		evidence, clearance := returns, lagrange.Clearance
		if i == 0 {
			// Under floors the next best may be far worse. The latest gets the benefit
			// of the doubt, and the last training episodes, which it all but ran, count for it too.
			if evidence, err = riskmeasures.FromSamples(slices.Concat(sample, l.dual.Recent())); err != nil {
				return it, err
			}
			clearance = -1
		}
		standing, floors := l.dual.Judge(evidence, score, clearance)
		if order := standing.Compare(highest); !math.IsNaN(score) && (order > 0 || order == 0 && i == 1) {
			selected, highest, it = p, standing, agents.Iteration{Objective: estimate.Value, Mean: returns.Mean(), Floors: floors}
		}
	}
	l.selected = selected
	return it, nil
}

func noiseless(p policy.Trainable) policy.Trainable {
	if quiet, ok := policy.Noiseless(p).(policy.Trainable); ok {
		return quiet
	}
	return p
}

// play returns the returns of the episodes that end within both budgets.
func play(ctx context.Context, runner *rollout.Runner, p policy.Policy, lanes []rollout.Lane, episodes, steps int) (returns []float64, err error) {
	const stretch = 1024 // steps of a lane that are held at once
	for running := 0; steps >= len(lanes) && len(returns) < episodes; {
		for j := range lanes {
			lanes[j].Steps = min(steps/len(lanes), stretch)
		}
		before := runner.Steps()
		next, records, err := runner.Continue(ctx, p, lanes, episodes-len(returns)-running)
		if err != nil {
			return nil, err
		}
		lanes, running, steps = next, 0, steps-max(int(runner.Steps()-before), 1)
		for j, record := range records {
			unfinished := min(len(lanes[j].Actions), 1)
			returns, running = append(returns, record.Returns()[:len(record.Episodes)-unfinished]...), running+unfinished
		}
	}
	return returns, nil
}
