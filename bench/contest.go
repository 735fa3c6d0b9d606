package main

import (
	"context"
	"fmt"
	"math"
)

// A reading is one run of one side. Peers print it as JSON.
type reading struct {
	Seconds float64 `json:"seconds"`
	Work    float64 `json:"work"` // steps, or 1 for a whole job
	Value   float64 `json:"value"`
	Stderr  float64 `json:"stderr"`
	peak    float64 // bytes, or 0 if the system does not say
	cpu     float64 // seconds, of the whole process and its children
	wall    float64 // seconds, of the whole process
}

func (r reading) speed() float64 { return r.Work / r.Seconds }

// A side does a row's work once.
type side func(ctx context.Context, seed int) (reading, error)

// A turn is one run of each side, back to back.
type turn struct{ ours, peer reading }

// A contest is one row of the table.
type contest struct {
	name, work, against string
	target              float64 // the least ratio of speeds, or 0 for none
	memoryTarget        float64 // the least ratio of the peer's peak memory to ours
	prepare             func(context.Context) error
	ours, peer          side
	agree               func(turn) error
}

// race runs the sides in turns, and stops at a disagreement.
func (c contest) race(ctx context.Context, rounds int) ([]turn, error) {
	if c.prepare != nil {
		if err := c.prepare(ctx); err != nil {
			return nil, err
		}
	}
	turns := make([]turn, rounds)
	for i := range turns {
		sides, readings := [2]side{c.ours, c.peer}, [2]*reading{&turns[i].ours, &turns[i].peer}
		for j := range sides {
			k := (i + j) % 2 // neither side always goes first
			r, err := sides[k](ctx, i+1)
			if err != nil {
				return nil, err
			}
			if !(r.Seconds > 0 && r.Work > 0) {
				return nil, fmt.Errorf("a side reported %g units of work in %g s", r.Work, r.Seconds)
			}
			*readings[k] = r
		}
		if err := c.agree(turns[i]); err != nil {
			return nil, fmt.Errorf("round %d: %w", i+1, err)
		}
	}
	return turns, nil
}

// withinNoise accepts estimates from independent samples. Five standard errors
// keep false alarms rare over all rows and rounds.
func withinNoise(t turn) error { return differByAtMost(t, 5*math.Hypot(t.ours.Stderr, t.peer.Stderr)) }

// withinStdErrs accepts two estimates from one sample, by the peer's standard error.
func withinStdErrs(n float64) func(turn) error {
	return func(t turn) error { return differByAtMost(t, n*t.peer.Stderr) }
}

// withinRounding accepts two computations of one number from the same input.
func withinRounding(t turn) error { return differByAtMost(t, 1e-8*math.Abs(t.peer.Value)) }

func bitIdentical(t turn) error { return differByAtMost(t, 0) }

func differByAtMost(t turn, tolerance float64) error {
	if math.Abs(t.ours.Value-t.peer.Value) <= tolerance {
		return nil
	}
	return fmt.Errorf("the answers disagree: ours is %v and the peer's %v, more than %.3g apart",
		t.ours.Value, t.peer.Value, tolerance)
}

// bothReach accepts two learners if each got to the goal.
func bothReach(goal float64) func(turn) error {
	return func(t turn) error {
		if t.ours.Value >= goal && t.peer.Value >= goal {
			return nil
		}
		return fmt.Errorf("a budget ran out below %g: we reached %g and the peer %g", goal, t.ours.Value, t.peer.Value)
	}
}

// learnedAndChecked accepts a learner that balanced the pole beside a peer that only
// computes gradients, and whose value is their relative error.
func learnedAndChecked(t turn) error {
	if t.ours.Value >= someBalance && t.peer.Value < 0.01 {
		return nil
	}
	return fmt.Errorf("we reached %g, and the peer's gradient is off by %g", t.ours.Value, t.peer.Value)
}
