package catalog

import (
	"context"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/decision"
)

// DecideEntry is a problem for the decide command.
type DecideEntry struct {
	Entry

	// New makes the problem. It may be called more than once for a command.
	New func(context.Context, Values) (DecideProblem, error) `json:"-"`
}

// DecideProblem is a problem, and the way to release what it holds.
type DecideProblem struct {
	decision.Problem
	Close func() error // may be nil
}

func builtinDecideProblems() []DecideEntry {
	return []DecideEntry{{
		Entry: Entry{Name: "plant", Summary: "run or stop a plant that fails under a rare load", Options: []Option{
			FloatOption("penalty", 2000, "cost of a failure; running otherwise pays 1"),
			FloatOption("limit", 3, "standard normal load above which the plant fails"),
		}},
		New: func(_ context.Context, v Values) (DecideProblem, error) {
			if penalty := v.Float("penalty"); math.Abs(penalty) > decision.MaxUtility {
				return DecideProblem{}, fmt.Errorf("penalty is %v; it must be within ±%v", penalty, decision.MaxUtility)
			}
			return DecideProblem{Problem: decision.Plant(v.Float("penalty"), v.Float("limit"))}, nil
		},
	}, decideExecEntry()}
}
