// Package tabular turns a table of transitions into an environment.
//
// States and actions keep the file's labels. They are ordered by value if all
// are integers, and else as text. A state allows the actions for which it has
// rows, and a state with no rows ends the episode on arrival.
package tabular

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/internal/finite"
	"github.com/riskgym/riskgym/warning"
)

// Config describes a problem on a table.
//
// With neither Start nor StartFile, episodes start in the state of the table's
// first row, provided that it also comes first in order among the states that
// have rows. Otherwise the start is unclear, and that is an error.
type Config struct {
	Table     *Table
	Start     string  // label of the state in which every episode starts
	StartFile string  // path of a table with the columns state and probability
	Horizon   int     // steps after which an episode is truncated
	Discount  float64 // in (0, 1]

	// DefaultHorizon, if it equals Horizon, says that nobody chose that. It is then a
	// warning if it cuts off discounted value.
	DefaultHorizon int
}

// DefaultConfig returns 100 steps without discounting. The caller sets Table.
func DefaultConfig() Config { return Config{Horizon: 100, Discount: 1, DefaultHorizon: 100} }

// New returns a factory of environments that implement [env.Model] and
// [env.Stationary]. The observation's index is the state. They give any doubts
// about the table as an [env.Caveater].
func New(config Config) (env.Factory, error) {
	t := config.Table
	if t == nil || len(t.states) == 0 {
		return nil, errors.New("tabular: there is no table; read one with ReadTable")
	}
	if config.Horizon < 1 || config.Horizon > env.MaxHorizon {
		return nil, fmt.Errorf("tabular: horizon is %d; it must be from 1 to %d", config.Horizon, env.MaxHorizon)
	}
	spec := env.Spec{
		Observation: env.Space{Count: len(t.states), Labels: t.states},
		Action:      env.Space{Count: len(t.actions), Labels: t.actions},
		Horizon:     config.Horizon,
		Discount:    config.Discount,
	}
	if err := spec.Validate(); err != nil {
		return nil, fmt.Errorf("tabular: %w", err)
	}
	starts, err := config.starts()
	if err != nil {
		return nil, fmt.Errorf("tabular: %w", err)
	}
	process := finite.New(finite.Config{
		Name:     "tabular",
		Spec:     spec,
		Starts:   starts,
		Outcomes: t.outcomes,
	})
	doubts := slices.Concat(t.doubts, config.cutOff(starts))
	if t.hasDiscount && config.Discount == 1 {
		doubts.Addf(warning.Input, "%s has a column of discounts, which is not read, so rewards are not discounted; set the option discount, or remove the column", t.path)
	}
	return func(context.Context) (env.Env, error) { return &episode{process.Episode(), doubts}, nil }, nil
}

type episode struct {
	finite.Episode
	doubts warning.List
}

// Caveats implements [env.Caveater].
func (e *episode) Caveats() warning.List { return slices.Clone(e.doubts) }
