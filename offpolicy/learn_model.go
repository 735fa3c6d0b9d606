package offpolicy

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

const (
	// leastVisits is how often the log must have an action in a state before a plan may choose it. See [enoughVisits].
	leastVisits = 5

	// pessimism is the penalty of an action, in standard errors of one step's share of the utility.
	// Between 0.3 and 0.5 the results hardly change.
	pessimism = 0.3
)

// enoughVisits grows with a state's own visits. Any fixed number lets in ever more rare actions as a
// log grows, and the luckiest of them wins. An action that is half as common as any other always passes.
func enoughVisits(visits, largestShare float64) float64 {
	return max(leastVisits, min(math.Sqrt(visits), visits*largestShare/2))
}

// pessimisticModel is the counted model, in which the less a step was seen, the likelier it is to end
// the episode badly. Unlike a charge on the reward, that leaves the return so far as a policy will see it.
// One further action follows the logging policy, and is always allowed.
type pessimisticModel struct {
	*counts
	moves map[place][][]env.Transition // by action; nil where it is not allowed
	edges int

	doubt, ruin float64 // the chance of that end after a single visit, and its reward
}

func newPessimisticModel(k *counts, measure riskmeasures.Measure) (*pessimisticModel, error) {
	m := &pessimisticModel{counts: k, moves: map[place][][]env.Transition{}}
	if err := m.price(measure); err != nil {
		return nil, err
	}
	for at, steps := range k.at {
		moves := make([][]env.Transition, m.follow()+1)
		shares, visits := k.shares(steps), float64(len(steps))
		enough := enoughVisits(visits, slices.Max(shares))
		for action, share := range shares {
			if math.Round(share*visits) >= enough {
				moves[action] = m.outcomes(steps, action)
			}
			m.edges += len(moves[action])
		}
		moves[m.follow()] = m.outcomes(steps, m.follow())
		m.moves[at], m.edges = moves, m.edges+len(moves[m.follow()])
	}
	return m, nil
}

func (m *pessimisticModel) follow() int { return m.log.spec.Action.Count }

// price sets the chance of ruin so that, on average over the logged steps, it costs
//
//	pessimism · sd(φ) / √(steps in an episode · visits),
//
// where φ is the measure's influence on the logged returns. So the rewards' scale does not matter.
func (m *pessimisticModel) price(measure riskmeasures.Measure) (err error) {
	defer recoverInfluence(measure, &err)
	sample := m.log.Returns()
	returns, err := sample.Distribution()
	if err != nil {
		return err
	}
	m.ruin = m.worstEnd - stat.PopStdDev(sample.Values, nil)
	// A measure may be flat on the logged returns, as CVaR is if the worst of them is common.
	for _, candidate := range []riskmeasures.Measure{measure, riskmeasures.Mean{}} {
		influence, utilities, cost := riskmeasures.Influence(candidate, returns), make([]float64, len(sample.Values)), 0.0
		c := m.log.cursor()
		for e, x := range sample.Values {
			utilities[e] = influence(x)
			discount := 1.0
			for c.start(e); c.next(); discount *= m.log.spec.Discount {
				cost += (utilities[e] - influence(c.step.Return+discount*m.ruin)) / float64(m.log.Steps())
			}
		}
		length := float64(m.log.Steps()) / float64(len(utilities))
		if doubt := pessimism * stat.PopStdDev(utilities, nil) / math.Sqrt(length) / cost; doubt > 1e-12 && finite(doubt) {
			m.doubt = doubt
			break
		}
	}
	return nil
}

// outcomes counts what follows a choice. Where a mask forbade it, that is what the logging policy did.
func (m *pessimisticModel) outcomes(steps []countedStep, action int) (list []env.Transition) {
	taken, open := 0.0, 0.0
	for _, s := range steps {
		if action == m.follow() || int(s.action) == action {
			taken++
		}
		if action == m.follow() || m.allows(s, action) {
			open++
		}
	}
	var last countedStep
	ruin := min(m.doubt/math.Sqrt(taken), 0.5)
	for _, s := range steps {
		mass := (1 - ruin) / float64(len(steps))
		if action == m.follow() || int(s.action) == action {
			mass *= open / taken
		} else if m.allows(s, action) {
			continue
		}
		if list == nil || s.next != last.next || s.bin != last.bin {
			list = append(list, env.Transition{Next: max(int(s.next), 0), Terminated: s.next == modelEnd, Reward: s.reward})
		}
		t := &list[len(list)-1]
		t.Probability, last = t.Probability+mass, s
		t.Reward += (s.reward - t.Reward) * mass / t.Probability
	}
	return append(list, env.Transition{Probability: ruin, Reward: m.ruin, Terminated: true})
}

func (m *pessimisticModel) Spec() env.Spec {
	return env.Spec{Observation: env.Space{Count: m.States()}, Action: env.Space{Count: m.follow() + 1}, Horizon: m.log.spec.Horizon, Discount: m.log.spec.Discount}
}

func (m *pessimisticModel) States() int         { return m.log.spec.Observation.Count }
func (m *pessimisticModel) Starts() []env.Start { return m.starts }
func (m *pessimisticModel) Stationary() bool    { return !m.timed }

func (m *pessimisticModel) Transitions(t, state, action int) []env.Transition {
	return m.moves[m.placeOf(t, state)][action]
}

func (m *pessimisticModel) Observe(t, state int, step *env.TimeStep) {
	step.Observation.Index, step.Allowed = state, nil
	for _, outcomes := range m.moves[m.placeOf(t, state)] {
		step.Allowed = append(step.Allowed, outcomes != nil)
	}
}

var errOnlyPlanned = errors.New("offpolicy: the counted model is planned on, and never run")

func (*pessimisticModel) Reset(*rng.Stream, *env.TimeStep) error { return errOnlyPlanned }
func (*pessimisticModel) Step(env.Action, *env.TimeStep) error   { return errOnlyPlanned }
