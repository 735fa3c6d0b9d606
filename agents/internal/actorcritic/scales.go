package actorcritic

import (
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// network is what the networks of package policy offer a learner, beyond [policy.Trainable].
type network interface {
	Scales() (centres, spreads []float64)
	WithScales(centres, spreads []float64) policy.Trainable
	Likelihood(steps *env.Trajectories) (likelihood, error)
}

// trained reports whether p has learned from episodes before.
func trained(p policy.Trainable) bool {
	n, ok := p.(network)
	if !ok {
		return false
	}
	centres, _ := n.Scales()
	return len(centres) > 0
}

func canShift(p policy.Trainable) bool {
	_, ok := p.(network)
	return ok && p.Spec().SeesReturn
}

// withShift returns the policy that acts as p does when shift is added to the return so far.
func withShift(p policy.Trainable, shift float64) policy.Trainable {
	if shift == 0 || !canShift(p) || !trained(p) {
		return p
	}
	centres, spreads := p.(network).Scales()
	centres[len(centres)-1] -= shift
	return p.(network).WithScales(centres, spreads)
}

// scales hold the running mean and deviation of each of the critic's inputs. The
// policy's inputs are some of those, and follow them: a better policy meets other states.
type scales struct {
	centres, spreads []float64
	weights          []float64 // in batches
}

const (
	// outlier, in spreads, is the furthest that an input counts as being from its centre.
	outlier = 8

	// inputMemory, in batches, is how fast scales follow at first. They slow down as the learning rate does.
	inputMemory = 15

	// trainedWeight, in batches, is what the scales of a trained policy count for. It acts
	// on them, so they must move no faster than it can follow.
	trainedWeight = 200
)

// next adds a batch to the scales, sets the critic's inputs, and returns the policy on the new scales.
func (s scales) next(b *batch, utility func(float64) float64, p policy.Trainable, memory float64) (_ scales, _ policy.Trainable, err error) {
	b.read(utility)
	width, dim := b.width(), b.problem.Observation.Dim()
	var seen []int // the inputs that the policy has too
	for j := range dim + 2 {
		if spec := p.Spec(); j < spec.Observation.Dim() || j == dim && spec.SeesTime || j == dim+1 && spec.SeesReturn {
			seen = append(seen, j)
		}
	}
	net, isNetwork := p.(network)
	s = scales{slices.Clone(s.centres), slices.Clone(s.spreads), slices.Clone(s.weights)}
	if s.centres == nil {
		s = scales{make([]float64, width), make([]float64, width), make([]float64, width)}
		if trained(p) {
			centres, spreads := net.Scales()
			for i, j := range seen {
				s.centres[j], s.spreads[j], s.weights[j] = centres[i], spreads[i], trainedWeight
			}
		}
	}
	s.add(b.raw, memory)

	spreads, factors := make([]float64, width), make([]float64, width)
	for j, spread := range s.spreads {
		spreads[j] = usable(spread, s.centres[j])
		if factors[j] = 1 / spreads[j]; j > dim && utility == nil {
			factors[j] = 0
		}
	}
	b.inputs.Inputs = resize(b.inputs.Inputs, len(b.raw))
	for start := 0; start < len(b.raw); start += width {
		into := b.inputs.Inputs[start:][:width]
		for j, x := range b.raw[start:][:width] {
			into[j] = float32(clamp((x-s.centres[j])*factors[j], outlier))
		}
	}
	if !isNetwork {
		p, err = policy.Calibrate(p, &b.Trajectories)
		return s, p, err
	}
	return s, net.WithScales(pick(s.centres, seen), pick(spreads, seen)), nil
}

// add moves the scales toward those of the rows. Sums are in units of the spread, so
// that no square overflows.
func (s scales) add(rows []float64, memory float64) {
	width := len(s.centres)
	n := float64(len(rows) / width)
	for j, centre := range s.centres {
		unit := s.spreads[j]
		if s.weights[j] == 0 {
			centre = rows[j]
		}
		if unit == 0 { // it has not varied so far
			for i := j; i < len(rows); i += width {
				unit = max(unit, math.Abs(rows[i]-centre))
			}
		}
		s.weights[j] = max(s.weights[j], min(s.weights[j]+1, memory))
		if s.centres[j] = centre; unit == 0 {
			continue
		}
		mean, square, factor := 0.0, 0.0, 1/unit
		for i := j; i < len(rows); i += width {
			x := clamp((rows[i]-centre)*factor, outlier)
			mean, square = mean+x, square+x*x
		}
		share, old := 1/s.weights[j], s.spreads[j]/unit
		mean, square = share*mean/n, share*square/n+(1-share)*old*old
		s.centres[j], s.spreads[j] = centre+unit*mean, unit*math.Sqrt(max(square-mean*mean, 0))
	}
}

// usable returns a spread to divide by. An input that is constant up to rounding takes its size.
func usable(spread, centre float64) float64 {
	switch {
	case spread > 1e-12*math.Abs(centre) && spread > 1e-300:
		return spread
	case centre != 0:
		return math.Abs(centre)
	}
	return 1
}

func clamp(x, size float64) float64 {
	switch {
	case x > size:
		return size
	case x < -size:
		return -size
	}
	return x
}

func pick(all []float64, indexes []int) (some []float64) {
	for _, j := range indexes {
		some = append(some, all[j])
	}
	return some
}
