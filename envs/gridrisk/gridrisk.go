// Package gridrisk is a slippery grid on which the short way to the goal
// crosses hazards. The mean prefers the short way, and the tail a detour.
package gridrisk

import (
	"context"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/internal/finite"
)

// The actions.
const (
	Up = iota
	Right
	Down
	Left
	actions
)

// The rewards. Those of the goal and of a fall add to that of the step.
const (
	stepReward = -1
	goalReward = 20
	fallReward = -50
)

// Config describes a grid.
type Config struct {
	// Map has a line for each row, and a character for each cell: S start, G
	// goal, # wall, ~ hazard, X pit, and . floor.
	Map     string
	Slip    float64 // chance that a move goes to one of its two sides
	Hazard  float64 // chance of a fall on each step that ends on a hazard
	Horizon int     // steps after which an episode is truncated
}

// DefaultConfig returns [DefaultMap] with rare slips and falls.
func DefaultConfig() Config {
	return Config{Map: DefaultMap, Slip: 0.05, Hazard: 0.01, Horizon: 50}
}

// New returns a factory of environments that implement [env.Model] and
// [env.Stationary]. They also have a method Grid() []string, which returns the
// rows of the map.
//
// The state and the observation's index are row*width + column. The vector
// holds the row and the column, each scaled to [-1, 1].
func New(config Config) (env.Factory, error) {
	if err := config.validate(); err != nil {
		return nil, fmt.Errorf("gridrisk: %w", err)
	}
	g, err := parseMap(config.Map)
	if err != nil {
		return nil, fmt.Errorf("gridrisk: map: %w", err)
	}
	process := finite.New(finite.Config{
		Name: "gridrisk",
		Spec: env.Spec{
			Observation: env.Space{Count: len(g.rows) * g.width, Low: []float64{-1, -1}, High: []float64{1, 1}},
			Action:      env.Discrete(actions),
			Horizon:     config.Horizon,
			Discount:    1,
		},
		Starts:   []env.Start{{State: g.start, Probability: 1}},
		Outcomes: func(state, action int) []env.Transition { return config.outcomes(g, state, action) },
		Vectors:  g.positions(),
	})
	return func(context.Context) (env.Env, error) {
		return &episode{Episode: process.Episode(), rows: g.rows}, nil
	}, nil
}

func (c Config) validate() error {
	switch {
	case !(c.Slip >= 0 && c.Slip <= 1):
		return fmt.Errorf("slip is %v; it must be a probability, in [0, 1]", c.Slip)
	case !(c.Hazard >= 0 && c.Hazard <= 1):
		return fmt.Errorf("hazard is %v; it must be a probability, in [0, 1]", c.Hazard)
	case c.Horizon < 1 || c.Horizon > env.MaxHorizon:
		return fmt.Errorf("horizon is %d; it must be from 1 to %d", c.Horizon, env.MaxHorizon)
	}
	return nil
}

// outcomes lists what an action can lead to, or nothing in a cell where no
// episode goes on.
func (c Config) outcomes(g grid, state, action int) []env.Transition {
	if cell := g.cell(state); cell == wall || cell == goal || cell == pit {
		return nil
	}
	var outcomes []env.Transition
	for _, move := range []struct {
		direction   int
		probability float64
	}{
		{action, 1 - c.Slip},
		{(action + 1) % actions, c.Slip / 2},
		{(action + actions - 1) % actions, c.Slip / 2},
	} {
		next := g.move(state, move.direction)
		add := func(chance, reward float64, ends bool) {
			outcomes = append(outcomes, env.Transition{
				Next: next, Probability: move.probability * chance, Reward: stepReward + reward, Terminated: ends,
			})
		}
		switch g.cell(next) {
		case goal:
			add(1, goalReward, true)
		case pit:
			add(1, fallReward, true)
		case hazard:
			add(c.Hazard, fallReward, true)
			add(1-c.Hazard, 0, false)
		default:
			add(1, 0, false)
		}
	}
	return outcomes
}

type episode struct {
	finite.Episode
	rows []string
}

// Grid returns the rows of the map, from the top.
func (e *episode) Grid() []string { return slices.Clone(e.rows) }
