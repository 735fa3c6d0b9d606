package policy

import (
	"errors"
	"math"
)

var errNothingAllowed = errors.New("the mask allows no action")

// largest returns the largest logit of an allowed action, or -Inf.
func largest(logits []float64, allowed []bool) float64 {
	top := math.Inf(-1)
	for a, logit := range logits {
		if logit > top && (allowed == nil || allowed[a]) {
			top = logit
		}
	}
	return top
}

// softmax fills in the probabilities of the allowed actions, and returns the
// log of their normaliser: an action's log-probability is its logit less that.
func softmax(logits []float64, allowed []bool, into []float64) (float64, error) {
	top, total, err := softmaxParts(logits, allowed, into)
	return top + math.Log(total), err
}

// softmaxParts is softmax with the normaliser as total * exp(top).
func softmaxParts(logits []float64, allowed []bool, into []float64) (top, total float64, err error) {
	top = largest(logits, allowed)
	if math.IsInf(top, -1) {
		return 0, 1, errNothingAllowed
	}
	for a, logit := range logits {
		switch {
		case allowed != nil && !allowed[a]:
			into[a] = 0
		case logit == top:
			into[a] = 1
		default:
			into[a] = math.Exp(logit - top)
		}
		total += into[a]
	}
	for a := range logits {
		into[a] /= total
	}
	return top, total, nil
}

// restrict renormalises the probabilities over the allowed actions, and returns
// the mass that those had. With none, into is all zeros.
func restrict(probabilities []float64, allowed []bool, into []float64) float64 {
	total := 0.0
	for a, p := range probabilities {
		into[a] = 0
		if allowed[a] {
			into[a] = p
			total += p
		}
	}
	if total > 0 {
		for a := range probabilities {
			into[a] /= total
		}
	}
	return total
}

// scratch returns a slice that shares no cache line with another actor's.
func scratch(n int) []float64 { return make([]float64, n+16)[8 : 8+n : 8+n] }
