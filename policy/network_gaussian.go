package policy

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
	"github.com/riskgym/riskgym/rng"
)

// Deviations are in the units of the box.
const (
	firstDeviation     = 0.5
	leastDeviation     = 0.01
	noiselessDeviation = 1e-4

	maxLogDeviation = 50 // so that nothing overflows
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

func (g gaussian) check(_ *env.TimeStep, a env.Action) error { return checkVector(a, len(g.units)) }

// deviation returns that of a component whose parameter is s, and the slope of its log in s.
func deviation(s float64) (value, slope float64) {
	if s > maxLogDeviation {
		return leastDeviation + math.Exp(maxLogDeviation), 0
	}
	learned := math.Exp(s)
	return leastDeviation + learned, learned / (leastDeviation + learned)
}

// normal is a gaussian with its deviations.
type normal struct {
	gaussian
	deviations []float64
	logPeak    float64 // the log-density at the mean
}

func (g gaussian) with(deviations []float64) normal {
	n := normal{gaussian: g, deviations: deviations}
	for j, unit := range g.units {
		if unit > 0 {
			n.logPeak -= math.Log(unit) + math.Log(deviations[j]) + math.Log(2*math.Pi)/2
		}
	}
	return n
}

// logDensity also sets z to each component's distance from its mean, in deviations.
func (n *normal) logDensity(means []float32, action, z []float64) float64 {
	log := n.logPeak
	for j, mean := range means {
		z[j] = 0
		switch offset := action[j] - n.centres[j]; {
		case n.units[j] > 0:
			z[j] = (offset/n.units[j] - float64(mean)) / n.deviations[j]
			log -= z[j] * z[j] / 2
		case offset != 0:
			log = math.Inf(-1)
		}
	}
	return log
}

func (g gaussian) scorer(steps *env.Trajectories) nn.Head {
	var step env.TimeStep
	width := len(g.units)
	deviations, slopes, z := make([]float64, width), make([]float64, width), make([]float64, width)
	return func(s *nn.Scores) {
		for j, own := range s.Own {
			deviations[j], slopes[j] = deviation(float64(own))
		}
		n := g.with(deviations)
		for k, i := range s.Rows {
			s.Logs[k] = float32(n.logDensity(s.Outputs[k*width:][:width], steps.At(int(i), &step).Vector, z))
			for j, z := range z {
				s.ByOutput[k*width+j], s.ByOwn[k*width+j] = float32(z/n.deviations[j]), 0
				if g.units[j] > 0 {
					s.ByOwn[k*width+j] = float32((z*z - 1) * slopes[j])
				}
			}
		}
	}
}

func (g gaussian) actor(p *network) Actor {
	width := len(g.units)
	deviations := slices.Repeat([]float64{noiselessDeviation}, width)
	if !p.noiseless {
		for j, s := range own(p, p.parameters) {
			deviations[j], _ = deviation(s)
		}
	}
	return &gaussianActor{forward{net: p}, g.with(deviations), scratch(width), scratch(width)}
}

type gaussianActor struct {
	forward
	normal
	z, actions []float64
}

func (a *gaussianActor) draw(means []float32, r *rng.Stream, into []float64) env.Action {
	for j, mean := range means {
		into[j] = a.centres[j] + a.units[j]*(float64(mean)+a.deviations[j]*r.NormFloat64())
	}
	return env.Action{Vector: into[:len(means):len(means)]}
}

func (a *gaussianActor) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	means, err := a.one(step)
	return a.draw(means, r, a.actions), err
}

func (a *gaussianActor) Moments(step *env.TimeStep, mean, deviation []float64) error {
	outputs, err := a.one(step)
	for j, output := range outputs {
		mean[j], deviation[j] = a.centres[j]+a.units[j]*float64(output), a.units[j]*a.deviations[j]
	}
	return err
}

func (a *gaussianActor) ActAll(lanes []int, c *env.Columns) error {
	width := len(a.units)
	if len(a.actions) < len(lanes)*width {
		a.actions = scratch(len(lanes) * width)
	}
	free := a.actions
	return a.each(lanes, c.Steps, func(i int, means []float32) error {
		c.Actions[i], free = a.draw(means, &c.PolicyStreams[i], free), free[width:]
		if c.LogProbabilities != nil {
			c.LogProbabilities[i] = a.logDensity(means, c.Actions[i].Vector, a.z)
		}
		return nil
	})
}

func (a *gaussianActor) LogProbability(step *env.TimeStep, action env.Action) (float64, error) {
	if err := checkVector(action, len(a.units)); err != nil {
		return math.Inf(-1), err
	}
	means, err := a.one(step)
	return a.logDensity(means, action.Vector, a.z), err
}
