package riskmeasures

import (
	"cmp"
	"fmt"
	"math"
)

// SampleBound asks how many independent samples put a CPT estimate within Accuracy
// of the truth with probability Confidence, whatever the distribution. The answers
// are whole numbers, as floats because they can exceed any int.
type SampleBound struct {
	Accuracy   float64 // ε, above 0
	Confidence float64 // 1 - δ, in (0, 1)
	MaxUtility float64 // M, a bound on the utilities of gains and of losses
}

// Lipschitz returns 2(LM/ε)²·ln(4/δ), for weights with slope at most L. It is
// Proposition 2 of Prashanth et al. (2016).
func (b SampleBound) Lipschitz(constant float64) (float64, error) { return b.Holder(constant, 1) }

// Holder returns (2HM/ε)^(2/a)·ln(4/δ)/2, for weights with |w(p) - w(q)| ≤ H·|p - q|^a.
// It is the bounded case of Proposition 3 of Jie et al., "Stochastic Optimization in
// a Cumulative Prospect Theory Framework" (2018), as the proof gives it: the power
// is 2/a, and gains and losses each get half of ε and of δ.
func (b SampleBound) Holder(constant, order float64) (float64, error) {
	if err := cmp.Or(b.validate(), checkPositive("the weights' constant", constant)); err != nil {
		return 0, err
	}
	if !(order > 0 && order <= 1) {
		return 0, fmt.Errorf("riskmeasures: the Hölder order is %v; it must be in (0, 1]", order)
	}
	return b.hoeffding(math.Pow(b.Accuracy/(2*constant*b.MaxUtility), 1/order), 4), nil
}

// Discrete returns ln(4K/δ)/(2κ) with κ = min(ρ, ε/(2KLM))², for K outcomes and
// weights with slope at most L within the radius ρ of each tail probability. It is
// Proposition 6 of Jie et al. as the proof gives it; the printed ln(1/δ)·ln(4K/M)
// is negative for large utilities.
func (b SampleBound) Discrete(outcomes int, constant, radius float64) (float64, error) {
	k := float64(outcomes)
	err := cmp.Or(b.validate(), checkPositive("the number of outcomes", k),
		checkPositive("the weights' constant", constant), checkPositive("the radius", radius))
	if err != nil {
		return 0, err
	}
	return b.hoeffding(min(radius, b.Accuracy/(2*k*constant*b.MaxUtility)), 4*k), nil
}

// hoeffding returns the least n with events·exp(-2n·gap²) ≤ δ.
func (b SampleBound) hoeffding(gap, events float64) float64 {
	return max(math.Ceil(math.Log(events/(1-b.Confidence))/(2*gap*gap)), 1)
}

func (b SampleBound) validate() error {
	return cmp.Or(checkPositive("the accuracy", b.Accuracy), checkConfidence(b.Confidence), checkPositive("the largest utility", b.MaxUtility))
}
