package decision

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/internal/limit"
)

// Problem is a choice among actions whose utility depends on an unknown point.
// Its functions must be deterministic, and neither change nor keep their
// arguments.
type Problem struct {
	Actions []string  // their names; two or more
	Start   []float64 // a point of positive density, best a typical one

	// Scale is a guess at each coordinate's standard deviation, which the
	// burn-in corrects. Nil means 1 for all.
	Scale []float64

	// LogDensity returns the logarithm of the density, up to a constant: -Inf
	// where the point is impossible.
	LogDensity func(point []float64) (float64, error)

	// Utilities sets the utility of every action. It is called only right after
	// LogDensity, at the same point, and only if that point is possible.
	Utilities func(point, utilities []float64) error
}

const (
	maxDimensions = 1000
	maxActions    = 1000
)

// MaxUtility is the largest size of a utility. It leaves room for sums and weights.
const MaxUtility = 1e100

// Validate checks what can be checked without calling the problem's functions.
func (p Problem) Validate() error {
	switch {
	case p.LogDensity == nil || p.Utilities == nil:
		return errors.New("decision: a problem needs both LogDensity and Utilities")
	case len(p.Actions) < 2:
		return fmt.Errorf("decision: the actions are %q; there must be two or more", p.Actions)
	case len(p.Actions) > maxActions:
		return limit.Errorf("decision: there are %d actions, and the limit is %d", len(p.Actions), maxActions)
	case len(p.Start) == 0 || len(p.Start) > maxDimensions:
		return fmt.Errorf("decision: the start has %d coordinates; it must have from 1 to %d", len(p.Start), maxDimensions)
	case !allFinite(p.Start):
		return fmt.Errorf("decision: the start is %v; it must be finite", p.Start)
	case p.Scale != nil && (len(p.Scale) != len(p.Start) || !allFinite(p.Scale) || slices.Min(p.Scale) <= 0):
		return fmt.Errorf("decision: the scale is %v; it must have a positive number for each of the start's %d coordinates", p.Scale, len(p.Start))
	}
	for i, name := range p.Actions {
		if name == "" || slices.Contains(p.Actions[:i], name) {
			return fmt.Errorf("decision: the action name %q is empty or repeated; give each action its own", name)
		}
	}
	return nil
}

func allFinite(values []float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}

// site is a point and what the problem says of it.
type site struct {
	point, utilities   []float64
	logDensity, spread float64
}

func (p Problem) newSite() *site {
	return &site{point: slices.Clone(p.Start), utilities: make([]float64, len(p.Actions))}
}

func (s *site) impossible() bool { return math.IsInf(s.logDensity, -1) }

// evaluate fills in a site from its point. This is one sample of the budget.
func (p Problem) evaluate(s *site) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the problem panicked: %v", cause)
		}
		if err != nil {
			err = fmt.Errorf("decision: at the point %v: %w", s.point, err)
		}
	}()
	if !allFinite(s.point) {
		return errors.New("the chain ran off to infinity; the density must have a finite integral")
	}
	s.spread = 0
	switch s.logDensity, err = p.LogDensity(s.point); {
	case err != nil:
		return fmt.Errorf("the density failed: %w", err)
	case math.IsNaN(s.logDensity) || math.IsInf(s.logDensity, 1):
		return fmt.Errorf("the log density is %v; it must be a number, or -Inf where the point is impossible", s.logDensity)
	case s.impossible():
		return nil
	}
	for a := range s.utilities {
		s.utilities[a] = math.NaN() // so that one left unset is caught
	}
	if err := p.Utilities(s.point, s.utilities); err != nil {
		return fmt.Errorf("the utility failed: %w", err)
	}
	for a, u := range s.utilities {
		if math.IsNaN(u) || math.Abs(u) > MaxUtility {
			return fmt.Errorf("the utility of %q is %v; it must be a number within ±%v", p.Actions[a], u, MaxUtility)
		}
	}
	s.spread = Spread(s.utilities)
	return nil
}

// Spread says how much the choice matters at a point with these utilities, of
// which there must be two or more:
//
//	sqrt(Σ_a (max_{b≠a} u_b - u_a)²).
//
// The paper's calibrated density is the problem's density times this.
func Spread(utilities []float64) float64 {
	best, next := topTwo(utilities)
	spread := utilities[best] - utilities[next]
	for _, u := range utilities {
		spread = math.Hypot(spread, utilities[best]-u)
	}
	return spread
}

// topTwo returns the indices of the two largest values; of equals, the earlier.
func topTwo(values []float64) (best, next int) {
	next = 1
	for i := 1; i < len(values); i++ {
		if values[i] > values[best] {
			best, next = i, best
		} else if values[i] > values[next] {
			next = i
		}
	}
	return best, next
}
