package simopt

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/rng"
)

// The shape of a default run. None of these depends on the objective.
const (
	firstBatch        = 0.04 // samples in the first estimates, over √budget
	batchGrowth       = 10   // the last estimates' samples over the first's
	perturbationDecay = 0.25 // the last perturbation over the first
	averagePower      = 4    // iterate n weighs about n^averagePower in the result
	spreadMemory      = 100  // iterations over which the rises' size is judged
)

// spsaStream keeps SPSA's random numbers apart from others on the same seed.
const spsaStream = 0x73707361_00000000

// SPSAConfig sets up [SPSA].
type SPSAConfig struct {
	Seed uint64
	CRN  bool // make both estimates of an iteration on common random numbers

	// Batch is the number of samples for each estimate. If it is 0, the number
	// follows the budget and grows during the run, or else follows Schedule.
	Batch int

	// Step and Perturbation are shares of the domain's scale. Perturbation is
	// the first δ. Step is about how far noise alone would carry a coordinate
	// over the run: each iteration moves it by about Step/√iterations.
	Step, Perturbation float64

	// Schedule, if set, gives the papers' algorithm: the raw gradient with
	// these gains, and no averaging. Step, Perturbation and the domain's scale
	// are then unused.
	Schedule *Schedule
}

// DefaultSPSAConfig returns settings that suit an objective of any scale.
func DefaultSPSAConfig() SPSAConfig {
	return SPSAConfig{Seed: 1, CRN: true, Step: 0.5, Perturbation: 0.1}
}

func (c SPSAConfig) validate() error {
	switch err := checkBatch(c.Batch); {
	case err != nil:
		return err
	case c.Schedule != nil:
		return c.Schedule.validate()
	case !positive(c.Step):
		return fmt.Errorf("simopt: step is %v; it must be positive and finite", c.Step)
	case !positive(c.Perturbation):
		return fmt.Errorf("simopt: perturbation is %v; it must be positive and finite", c.Perturbation)
	}
	return nil
}

// SPSA is simultaneous perturbation stochastic approximation. An iteration
// draws a vector Δ of random signs, and climbs by
//
//	x ← Project(x + γ·Δ·(f(x + δΔ) − f(x − δΔ)) / 2δ),
//
// from two estimates of f whatever the dimension, as in Prashanth et al. (2016)
// and Jie et al. (2018). The two perturbed points are projected too.
//
// By default the difference is divided by the root mean square of recent ones
// in place of 2δ, which makes the search blind to the objective's scale and
// offset. As the budget is spent, γ and δ shrink and the estimates take more
// samples, and the result is an average that favours the late iterates. SPSA
// finds a local maximum.
type SPSA struct {
	domain Domain
	config SPSAConfig
	state  spsaState
}

// NewSPSA returns an optimizer that stands at the domain's start.
func NewSPSA(domain Domain, config SPSAConfig) (*SPSA, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	domain, err := domain.resolve()
	if err != nil {
		return nil, err
	}
	if config.Schedule != nil {
		config.Schedule = new(*config.Schedule)
		domain.Scale = slices.Repeat([]float64{1}, len(domain.Start))
	}
	return &SPSA{domain: domain, config: config, state: spsaState{Iterate: domain.Start, Average: domain.Start}}, nil
}

// Point returns the average of the iterates, or under a schedule the last one.
func (s *SPSA) Point() []float64 { return slices.Clone(s.state.Average) }

// Step does one iteration, and returns the mean of its two estimates.
func (s *SPSA) Step(ctx context.Context, meter *Meter) (float64, error) {
	next := s.state
	next.Iteration++
	gains := s.config.gains(next.Iteration, 2, meter.Budget())
	n := gains.batch(2, meter.Budget().Left())
	if n == 0 {
		return 0, ErrDone
	}

	random := rng.New(s.config.Seed, spsaStream, uint64(next.Iteration))
	direction := randomSigns(random, s.domain.Scale)
	points := make([][]float64, 2)
	for i, sign := range [2]float64{1, -1} {
		var err error
		if points[i], err = s.domain.move(next.Iterate, sign*gains.perturbation, direction); err != nil {
			return 0, err
		}
	}
	f, err := meter.compare(ctx, points, n, random, s.config.CRN)
	if err != nil {
		return 0, err
	}

	rise := f[0]/2 - f[1]/2 // halved first, so that it stays finite
	slope := rise / gains.perturbation
	if s.config.Schedule == nil {
		slope = next.normalize(rise, spreadMemory)
	}
	if err := next.advance(s.domain, gains.step*slope, direction, s.config.Schedule == nil); err != nil {
		return 0, err
	}
	s.state = next
	return average(f), nil
}

// gains returns the settings of an iteration that makes so many estimates.
func (c SPSAConfig) gains(iteration, estimates int, budget Budget) gains {
	if c.Schedule != nil {
		schedule := *c.Schedule
		if c.Batch > 0 {
			schedule.Samples, schedule.SampleGrowth = c.Batch, 0
		}
		return schedule.at(iteration)
	}
	spent, samples := budget.Fraction(), growingBatch(c.Batch, budget)
	iterations := max(1, float64(budget.Total)/(float64(estimates)*math.Ceil(samples)))
	return gains{
		step:         c.Step * (1 - spent) / math.Sqrt(iterations),
		perturbation: c.Perturbation * math.Pow(perturbationDecay, spent),
		samples:      samples,
	}
}

// growingBatch returns the samples for an estimate: fixed, unless that is 0.
func growingBatch(fixed int, budget Budget) float64 {
	if fixed > 0 {
		return float64(fixed)
	}
	return math.Sqrt(float64(budget.Total)) * firstBatch * (1 + (batchGrowth-1)*budget.Fraction())
}

// randomSigns returns scale with the sign of each coordinate drawn at random.
func randomSigns(random *rng.Stream, scale []float64) []float64 {
	signed := slices.Clone(scale)
	for i := range signed {
		if random.IntN(2) == 0 {
			signed[i] = -signed[i]
		}
	}
	return signed
}

// blend returns the point that lies the given share of the way from a to b.
func blend(a, b []float64, share float64) []float64 {
	between := make([]float64, len(a))
	for i := range a {
		between[i] = (1-share)*a[i] + share*b[i]
	}
	return between
}

// spsaState is all that [SPSA] has learned.
type spsaState struct {
	Iteration int       // how many are done
	Iterate   []float64 // the centre of the next perturbation
	Average   []float64 // what Point returns
	Spread    float64   // root mean square of the recent rises
}

// normalize adds this iteration's rise to the spread, and returns their ratio.
func (s *spsaState) normalize(rise, memory float64) float64 {
	weight := 1 / min(float64(s.Iteration), memory)
	s.Spread = math.Hypot(math.Sqrt(1-weight)*s.Spread, math.Sqrt(weight)*rise)
	if s.Spread == 0 {
		return 0
	}
	return rise / s.Spread
}

// advance moves the iterate by length·direction, and the average after it, or
// with it if the iterates are not averaged.
func (s *spsaState) advance(domain Domain, length float64, direction []float64, averaged bool) (err error) {
	if s.Iterate, err = domain.move(s.Iterate, length, direction); err != nil {
		return err
	}
	share := 1.0
	if averaged {
		share = (averagePower + 1) / (float64(s.Iteration) + averagePower)
	}
	s.Average = blend(s.Average, s.Iterate, share)
	return domain.project(s.Average) // against rounding
}
