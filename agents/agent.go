// Package agents defines what a learner is, and holds the one loop that trains
// them all. The learners themselves are in the packages below this one.
package agents

import (
	"context"
	"errors"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/simopt"
	"github.com/riskgym/riskgym/warning"
)

// Agent improves a policy from episodes.
type Agent interface {
	// Learn does one iteration, in which it runs at least one episode and at
	// most budget.Left(). It returns [ErrDone] if it has no use for the rest.
	// Under a budget of steps or time, the Total is an estimate that changes between calls.
	Learn(ctx context.Context, runner *rollout.Runner, budget Budget) (Iteration, error)

	// Policy returns the best policy so far.
	Policy() policy.Policy
}

// Stepper is an [Agent] that can stop in the middle of an episode, and so can spend a
// budget of steps exactly. [Train] calls LearnSteps in place of Learn.
type Stepper interface {
	// LearnSteps does one iteration, in which it takes at least one step and keeps
	// to both budgets. One that does not apply has the Total math.MaxInt. Under a
	// limit on time, the Total of steps is an estimate that changes as the run goes on.
	LearnSteps(ctx context.Context, runner *rollout.Runner, episodes, steps Budget) (Iteration, error)
}

// ErrDone ends training early, and is not a failure.
var ErrDone = errors.New("agents: nothing left to learn from the remaining episodes")

// ErrTooLarge is the cause when an agent would have to hold more than its stated
// limit. The message says which setting to lower.
var ErrTooLarge = limit.Err

// Budget counts the episodes of a whole run. It has the fields Total and Spent,
// and the methods Left and Fraction.
type Budget = simopt.Budget

// Iteration is what an agent saw in the episodes of one iteration. The figures
// are noisy and include exploration: they draw a learning curve, and are no
// score of the final policy.
type Iteration struct {
	Objective float64 // the measure of the returns; NaN until an episode has ended
	Mean      float64

	Update Update         // zero if the agent does not say
	Floors *FloorProgress // nil without floors
}

// Update says how an iteration changed the policy, for finding out why training fails.
type Update struct {
	Entropy float64 // of the policy's actions, on average over the steps
	KL      float64 // the Kullback-Leibler divergence of the new policy from the old

	// ExplainedVariance is the share of the variance of the critic's targets that it predicted.
	ExplainedVariance float64
}

// Resumable is an [Agent] that a checkpoint can hold. An agent that was made
// with the same settings and restored goes on bit for bit as the first would.
// A Learn that fails must leave the state as it was.
type Resumable interface {
	// State returns all that the agent has learned, as JSON.
	State() ([]byte, error)

	// Restore takes what State returned, in this release or an earlier one, and
	// rejects what does not fit.
	Restore(state []byte) error
}

// Warner is an [Agent] that can say where its policy falls short of its method.
type Warner interface {
	// Warnings returns sentences for people about what Policy now returns.
	Warnings() []string
}

// Caveater is like [Warner], but its warnings have kinds. An agent needs only one of the two.
type Caveater interface {
	// Caveats returns the reasons to doubt what Policy now returns.
	Caveats() warning.List
}

// Caveats returns an agent's warnings: those of a [Caveater], or else those of a
// [Warner], with the kind [warning.Other].
func Caveats(agent Agent) (list warning.List) {
	switch agent := agent.(type) {
	case Caveater:
		return agent.Caveats()
	case Warner:
		for _, message := range agent.Warnings() {
			list.Add(warning.Warning{Kind: warning.Other, Message: message})
		}
	}
	return list
}
