package catalog

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/decision"
)

func decideExecEntry() DecideEntry {
	return DecideEntry{
		Entry: programEntry("your own density and utilities in any language, as lines of JSON"),
		New: func(ctx context.Context, v Values) (DecideProblem, error) {
			var hello struct {
				Actions []string  `json:"actions"`
				Start   []float64 `json:"start"`
				Scale   []float64 `json:"scale"`
			}
			p, err := startProgram(ctx, v, "decide", &hello)
			if err != nil {
				return DecideProblem{}, err
			}
			asked := &decideProgram{program: p, actions: len(hello.Actions)}
			return DecideProblem{Close: p.Close, Problem: decision.Problem{
				Actions: hello.Actions, Start: hello.Start, Scale: hello.Scale,
				LogDensity: asked.logDensity, Utilities: asked.lastUtilities,
			}}, nil
		},
	}
}

// decideProgram gets a point's density and utilities in one round trip.
type decideProgram struct {
	program   problemProgram
	actions   int
	utilities []float64
}

func (d *decideProgram) logDensity(point []float64) (float64, error) {
	var reply struct {
		LogDensity *float64  `json:"log_density"`
		Utilities  []float64 `json:"utilities"`
		Impossible bool      `json:"impossible"`
	}
	switch err := d.program.Call(map[string][]float64{"point": point}, &reply); {
	case err != nil:
		return 0, err
	case reply.Impossible == (reply.LogDensity != nil):
		return 0, d.program.Fail(errors.New(`its reply must have either a finite "log_density" or "impossible": true`))
	case reply.Impossible:
		return math.Inf(-1), nil
	case len(reply.Utilities) != d.actions:
		return 0, d.program.Fail(fmt.Errorf(`its reply has %d "utilities" for %d actions`, len(reply.Utilities), d.actions))
	}
	d.utilities = reply.Utilities
	return *reply.LogDensity, nil
}

func (d *decideProgram) lastUtilities(_, utilities []float64) error {
	copy(utilities, d.utilities)
	return nil
}
