package selection

import (
	"fmt"
	"math"
)

// Rule says which alternative to sample next.
type Rule int

const (
	// UOCBA is the most-starving form of utility-based optimal computing budget
	// allocation. With the standard deviations v of the utilities' estimates and the
	// gaps δ to the leader b, it aims at
	//
	//	nᵢ ∝ (vᵢ/δᵢ)²,  n_b = v_b·√Σ(nᵢ/vᵢ)²,
	//
	// and samples whichever is furthest below its aim.
	UOCBA Rule = iota
	// Equal gives every alternative the same number of samples.
	Equal
	// OCBA allocates as UOCBA would for the mean outcome. It still picks by utility.
	OCBA
	// EUI samples the largest expected utility improvement, E[(Uᵢ - U*)+], where U*
	// is the largest posterior mean. It picks by posterior mean.
	EUI
)

// Rules returns every rule.
func Rules() []Rule { return []Rule{Equal, OCBA, UOCBA, EUI} }

// String returns the rule's name in lower case.
func (r Rule) String() string {
	if r < UOCBA || r > EUI {
		return fmt.Sprintf("Rule(%d)", int(r))
	}
	return [...]string{UOCBA: "uocba", Equal: "equal", OCBA: "ocba", EUI: "eui"}[r]
}

// next returns the alternative to sample.
func (r *run) next() int {
	// No rule would return to an alternative that shows no error, though it may
	// only have missed a rare outcome so far. It keeps an equal share.
	for i := range r.arms {
		if a := &r.arms[i]; r.guide(a).stdErr == 0 && a.n*len(r.arms) <= r.spent {
			return i
		}
	}
	if r.config.Rule == EUI {
		r.scoreImprovement()
	} else {
		r.scoreStarvation()
	}
	return r.largest(func(a *arm) float64 { return a.score })
}

// guide returns the estimate by which the rule allocates.
func (r *run) guide(a *arm) point {
	if r.config.Rule == OCBA {
		return a.fit.mean
	}
	return a.fit.point
}

// largest breaks ties in favour of the fewest samples.
func (r *run) largest(of func(*arm) float64) int {
	best, top := 0, of(&r.arms[0])
	for i := 1; i < len(r.arms); i++ {
		if x := of(&r.arms[i]); x > top || x == top && r.arms[i].n < r.arms[best].n {
			best, top = i, x
		}
	}
	return best
}

// leastGap, in standard errors of the difference, is the smallest gap that counts.
// A smaller one is noise, and a tie would otherwise claim the whole budget.
const leastGap = 1

func (r *run) scoreStarvation() {
	leader := &r.arms[r.largest(func(a *arm) float64 { return r.guide(a).value })]
	top := r.guide(leader)
	var total, squares float64
	for i := range r.arms {
		a := &r.arms[i]
		p := r.guide(a)
		if a.score = 0; a == leader {
			continue
		}
		gap := max(top.value-p.value, leastGap*math.Hypot(p.stdErr, top.stdErr))
		if gap == 0 {
			continue
		}
		own, leaders := p.stdErr/gap, top.stdErr/gap // ratios, so that no unit overflows
		a.score = own * own * float64(a.n)
		total, squares = total+a.score, squares+a.score*leaders*leaders*float64(leader.n)
		if own == 0 { // only the leader's samples can settle this pair
			squares += math.Pow(leaders*leaders*float64(leader.n), 2)
		}
	}
	leader.score = math.Sqrt(squares)
	total += leader.score
	for i := range r.arms {
		a := &r.arms[i]
		if total > 0 {
			a.score *= float64(r.spent+1) / total
		}
		a.score -= float64(a.n)
	}
}

func (r *run) scoreImprovement() {
	level := r.arms[r.largest(func(a *arm) float64 { return a.value })].value
	for i := range r.arms {
		switch a := &r.arms[i]; {
		case a.level == level: // its score still holds
		case a.fit.improvement != nil:
			a.score, a.level = a.fit.improvement(level), level
		default:
			a.score, a.level = a.posterior().improvement(level), level
		}
	}
}
