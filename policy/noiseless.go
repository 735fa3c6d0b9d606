package policy

// quietable is a policy that explores by adding noise to what it has learned.
type quietable interface {
	Trainable
	isNoiseless() bool
	withoutNoise() Trainable
}

// Noiseless returns p without the noise by which it explores. A table, or a network
// with discrete actions, then takes the likeliest action that is allowed, and picks
// evenly among ties. A Gaussian's deviations become 0.0001 half-widths, so that it
// still has a density. Any other policy is returned as it is.
//
// The result keeps p's parameters and gradients, and can be saved. [AsTrainable] and
// WithParameters bring the noise back, so that training can go on from it.
func Noiseless(p Policy) Policy {
	if q, ok := p.(quietable); ok {
		return q.withoutNoise()
	}
	return p
}

func isNoiseless(p Policy) bool {
	q, ok := p.(quietable)
	return ok && q.isNoiseless()
}

func (p *network) isNoiseless() bool { return p.noiseless }
func (p *tabular) isNoiseless() bool { return p.noiseless }

func (p *network) withoutNoise() Trainable {
	next := *p
	next.noiseless = true
	return &next
}

func (p *tabular) withoutNoise() Trainable {
	next := *p
	next.noiseless, next.probabilities = true, make([]float64, p.size())
	for i := range p.rows() {
		_ = greedy(p.row(p.logits, i), nil, p.row(next.probabilities, i)) // only a mask can fail it
	}
	return &next
}

// greedy shares all the probability among the allowed actions of the largest logit.
func greedy(logits []float64, allowed []bool, into []float64) error {
	top, ties := largest(logits, allowed), 0.0
	for a, logit := range logits {
		if into[a] = 0; logit == top && (allowed == nil || allowed[a]) {
			into[a] = 1
			ties++
		}
	}
	if ties == 0 {
		return errNothingAllowed
	}
	for a := range logits {
		into[a] /= ties
	}
	return nil
}
