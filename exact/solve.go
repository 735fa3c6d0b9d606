package exact

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// Solution is a plan with what is known of it.
type Solution struct {
	Policy policy.Policy
	Value  float64 // of Policy; exact unless Approximate

	// Optimal says that no policy is better, even one that sees the whole history.
	Optimal bool

	// Approximate says that the plan has too many returns to evaluate exactly.
	// Value is then that of a simpler model: sample Policy for its true value.
	Approximate bool

	// Doubts say why the plan is not known to be optimal, or the measure is a poor
	// objective. Caveats are their messages.
	Doubts  warning.List
	Caveats []string
}

// Solve returns a plan that maximises the measure of the discounted return.
//
// A linear measure is solved by backward induction, and a
// [riskmeasures.Thresholder] by induction on the time, the state and the return so
// far, with a search over the threshold. Both are optimal. Any other measure gets a
// local optimum, by Frank-Wolfe from several starts. Where the returns so far are
// too many for config, they are rounded, and the plan is not called optimal.
//
// The plan takes the first allowed action in a state that the model never
// reaches. The model must not be in use on another goroutine.
func Solve(ctx context.Context, model env.Model, m riskmeasures.Measure, config Config) (s Solution, err error) {
	var g graph
	defer g.explain("measure", &err)
	if model == nil {
		return s, errors.New("the model is nil")
	}
	if err := riskmeasures.Validate(m); err != nil {
		return s, err
	}
	if err := g.open(ctx, model, config); err != nil {
		return s, err
	}
	u, err := unroll(&g)
	if err != nil {
		return s, err
	}
	g.asked = false
	solve := solveOnLattice
	if riskmeasures.IsLinear(m) && !u.aliased {
		solve = solveLinear
	}
	if s, err = solve(u, m); err != nil {
		return Solution{}, err
	}
	if !finite(s.Value) {
		return Solution{}, fmt.Errorf("the measure of the best plan found is %v; it must be a finite number", s.Value)
	}
	if err := riskmeasures.CheckObjective(m); err != nil {
		s.Doubts.Addf(warning.Setting, "%v", err)
	}
	s.Caveats = s.Doubts.Messages()
	return s, nil
}

func solveLinear(u *unrolled, m riskmeasures.Measure) (Solution, error) {
	best, err := u.bestMean(0)
	if err != nil {
		return Solution{}, err
	}
	mean := 0.0
	for _, start := range u.starts {
		mean += start.probability * best.values[start.next+1]
	}
	d, err := distributionOf([]atom{{value: mean, mass: 1}})
	if err != nil {
		return Solution{}, err
	}
	p, err := policy.NewPlan(u.spec, best.rules, 0)
	return Solution{Policy: p, Value: m.Value(d), Optimal: true}, err
}
