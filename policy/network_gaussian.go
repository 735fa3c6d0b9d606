package policy

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// Deviations are in the units of the box.
const (
	firstDeviation = 0.5
	leastDeviation = 0.01
)

// gaussian is the head that draws each component of an action independently:
//
//	centre + unit * (output + (leastDeviation + exp(s)) * N(0, 1)).
//
// Its own parameters are the s, one for each component. A component whose unit
// is 0 is always its centre, and has no part in the density.
type gaussian struct{ centres, units []float64 }

// newGaussian measures a component from the middle of its bounds, in half-widths.
// One that lacks a bound has the unit 1, and starts 1 inside any bound that it has.
func newGaussian(box env.Space) gaussian {
	g := gaussian{make([]float64, box.Dim()), slices.Repeat([]float64{1}, box.Dim())}
	for j, low := range box.Low {
		switch high := box.High[j]; {
		case low == high:
			g.centres[j], g.units[j] = low, 0
		case isBound(low) && isBound(high):
			g.centres[j], g.units[j] = low/2+high/2, high/2-low/2
		case isBound(low):
			g.centres[j] = low + 1
		case isBound(high):
			g.centres[j] = high - 1
		}
	}
	return g
}

// isBound is false for infinity, and for the largest floats, which often stand for it.
func isBound(x float64) bool { return math.Abs(x) < 1e38 }

func (g gaussian) outputs() int { return len(g.units) }

func (g gaussian) start() []float64 {
	return slices.Repeat([]float64{math.Log(firstDeviation - leastDeviation)}, len(g.units))
}

func checkVector(a env.Action, dim int) error {
	if len(a.Vector) != dim {
		return fmt.Errorf("the policy takes actions of %d numbers, but the step has %d", dim, len(a.Vector))
	}
	if slices.ContainsFunc(a.Vector, math.IsNaN) {
		return errors.New("the step's action has a NaN")
	}
	return nil
}

// likelihood leaves out the terms that no parameter changes.
func (g gaussian) likelihood(t *tape, means, logs *gorgonia.Node) (*gorgonia.Node, headFeed) {
	width := means.Shape()[1]
	actions, actionData := t.input(means.Shape()...)
	weights, weightData := t.input(means.Shape()...)
	must := gorgonia.Must
	deviations := must(gorgonia.Add(must(gorgonia.Exp(logs)), gorgonia.NewConstant(leastDeviation)))
	z := must(gorgonia.HadamardDiv(must(gorgonia.Sub(actions, means)), deviations))
	surprise := must(gorgonia.Add(must(gorgonia.Log(deviations)), must(gorgonia.Mul(must(gorgonia.Square(z)), gorgonia.NewConstant(0.5)))))
	return must(gorgonia.Sum(must(gorgonia.HadamardProd(weights, surprise)))), func(row int, step *env.TimeStep, a env.Action, weight float64) error {
		taken, weighted := actionData[row*width:][:width], weightData[row*width:][:width]
		clear(taken)
		clear(weighted)
		if step == nil {
			return nil
		}
		if err := checkVector(a, len(g.units)); err != nil {
			return err
		}
		for j, unit := range g.units {
			if unit > 0 {
				taken[j], weighted[j] = (a.Vector[j]-g.centres[j])/unit, -weight
			}
		}
		return nil
	}
}

func (g gaussian) actor(f *forward) Actor {
	a := &gaussianActor{forward: f, gaussian: g, action: scratch(len(g.units))}
	for j, s := range f.net.own(f.net.parameters) {
		deviation := leastDeviation + math.Exp(min(s, maxOwn))
		a.deviations = append(a.deviations, deviation)
		if g.units[j] > 0 {
			a.logPeak -= math.Log(g.units[j]) + math.Log(deviation) + math.Log(2*math.Pi)/2
		}
	}
	return a
}

type gaussianActor struct {
	*forward
	gaussian
	deviations, action []float64
	logPeak            float64 // the log-density at the mean
}

func (a *gaussianActor) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	means, err := a.run(step)
	for j, mean := range means {
		a.action[j] = a.centres[j] + a.units[j]*(mean+a.deviations[j]*r.NormFloat64())
	}
	return env.Action{Vector: a.action}, err
}

func (a *gaussianActor) LogProbability(step *env.TimeStep, action env.Action) (float64, error) {
	if err := checkVector(action, len(a.units)); err != nil {
		return math.Inf(-1), err
	}
	means, err := a.run(step)
	log := a.logPeak
	for j, mean := range means {
		switch offset := action.Vector[j] - a.centres[j]; {
		case a.units[j] > 0:
			z := (offset/a.units[j] - mean) / a.deviations[j]
			log -= z * z / 2
		case offset != 0:
			return math.Inf(-1), nil
		}
	}
	return log, err
}
