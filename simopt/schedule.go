package simopt

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/internal/limit"
)

// Schedule is the classical choice of gains. At iteration n = 1, 2, ...
//
//	the step size is    Step / (n + StepOffset)^StepDecay,
//	the perturbation is Perturbation / n^PerturbationDecay,
//	each estimate has   Samples · n^SampleGrowth samples, rounded up.
//
// They are in the units of the point and the objective, so they must be tuned
// to each problem. The estimates' bias has to shrink faster than the
// perturbation for the search to converge: for CPT with weights of Hölder order
// α, SampleGrowth·α/2 must exceed PerturbationDecay. The papers' experiments
// keep the number of samples fixed.
type Schedule struct {
	Step, StepOffset, StepDecay     float64
	Perturbation, PerturbationDecay float64
	Samples                         int
	SampleGrowth                    float64
}

// PrashanthSchedule returns the SPSA schedule of the house-price experiment in
// Prashanth et al., "Cumulative Prospect Theory Meets Reinforcement Learning:
// Prediction and Control" (2016): steps of 1/n, perturbations of 1.9/n^0.101
// and 1,000 samples.
func PrashanthSchedule() *Schedule {
	return &Schedule{Step: 1, StepDecay: 1, Perturbation: 1.9, PerturbationDecay: 0.101, Samples: 1000}
}

// PrashanthNewtonSchedule returns that experiment's schedule for [Newton]: steps
// of 1/n^0.6, perturbations of 3.8/n^0.166 and 1,000 samples.
func PrashanthNewtonSchedule() *Schedule {
	return &Schedule{Step: 1, StepDecay: 0.6, Perturbation: 3.8, PerturbationDecay: 0.166, Samples: 1000}
}

// JieSchedule returns the schedule of the traffic experiment in Jie et al.,
// "Stochastic Optimization in a Cumulative Prospect Theory Framework" (2018):
// steps of 1/(n + 50), perturbations of 1.9/n^0.101 and 4,000 samples, about as
// many as one of its simulations gives.
func JieSchedule() *Schedule {
	return &Schedule{Step: 1, StepOffset: 50, StepDecay: 1, Perturbation: 1.9, PerturbationDecay: 0.101, Samples: 4000}
}

func (s Schedule) validate() error {
	switch {
	case !positive(s.Step) || !positive(s.Perturbation):
		return fmt.Errorf("simopt: the schedule's Step is %v and its Perturbation %v; both must be positive and finite", s.Step, s.Perturbation)
	case s.Samples < 1:
		return fmt.Errorf("simopt: the schedule's Samples is %d; it must be positive", s.Samples)
	}
	names := []string{"StepOffset", "StepDecay", "PerturbationDecay", "SampleGrowth"}
	for i, v := range []float64{s.StepOffset, s.StepDecay, s.PerturbationDecay, s.SampleGrowth} {
		if v < 0 || !finite(v) {
			return fmt.Errorf("simopt: the schedule's %s is %v; it must be finite and not negative", names[i], v)
		}
	}
	return nil
}

// gains are the settings of one iteration.
type gains struct {
	step, perturbation float64
	samples            float64 // for each estimate, before the budget limits it
}

// at returns the gains of iteration n, counted from 1.
func (s Schedule) at(n int) gains {
	t := float64(n)
	return gains{
		step:         s.Step / math.Pow(t+s.StepOffset, s.StepDecay),
		perturbation: s.Perturbation / math.Pow(t, s.PerturbationDecay),
		samples:      float64(s.Samples) * math.Pow(t, s.SampleGrowth),
	}
}

// batch returns the samples for each of an iteration's estimates, or 0 if left
// does not pay for one each. A remainder too small for another iteration joins
// this one, so that the run does not end on its noisiest step.
func (g gains) batch(estimates, left int) int {
	most := left / estimates
	if n := math.Ceil(g.samples); 2*n <= float64(most) {
		return int(n)
	}
	return most
}

// maxBatch is the most samples that a setting may ask of one estimate, which
// holds them all. With a remainder the last estimates take up to twice as many.
const maxBatch = 5_000_000

func checkBatch(batch int) error {
	switch {
	case batch < 0:
		return fmt.Errorf("simopt: batch is %d; it must be positive, or 0 to choose it from the budget", batch)
	case batch > maxBatch:
		return limit.Errorf("simopt: batch is %d, and the limit is %d; use a smaller one, for more iterations", batch, maxBatch)
	}
	return nil
}
