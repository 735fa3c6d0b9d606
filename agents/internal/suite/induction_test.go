package suite

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// axis is n evenly spaced points.
type axis struct {
	low, high float64
	n         int
}

func (a axis) spacing() float64    { return (a.high - a.low) / float64(a.n-1) }
func (a axis) point(i int) float64 { return a.low + float64(i)*a.spacing() }

// place returns the index of x, with its fraction.
func (a axis) place(x float64) float64 { return (x - a.low) / a.spacing() }

func (a axis) nearest(x float64) int { return min(max(int(math.Round(a.place(x))), 0), a.n-1) }

// grid is where backward induction runs. The surplus is the return so far less
// CVaR's threshold. No reward may be larger than the width of its axis.
type grid struct {
	*process
	states, surplus, actions axis
	normals, weights         []float64 // a quadrature rule for a standard normal number
}

// plan gives the index of an action from the time and the indexes of the state and surplus.
type plan [][][]int

// newGrid takes the numbers of states, of actions in a box, and of nodes of the trapezoid rule.
func newGrid(p *process, surplus axis, states, actions, nodes int) grid {
	g := grid{process: p, surplus: surplus, states: axis{p.low, p.high, states}}
	if count := p.action.Count; count > 0 {
		g.actions = axis{0, float64(count - 1), count}
	} else {
		g.actions = axis{p.action.Low[0], p.action.High[0], actions}
	}
	g.normals = floats.Span(make([]float64, nodes), -4.2, 4.2)
	for _, z := range g.normals {
		g.weights = append(g.weights, math.Exp(-z*z/2))
	}
	floats.Scale(1/floats.Sum(g.weights), g.weights)
	return g
}

// induct maximises the expected utility of the last surplus. It returns the plan, and its
// value from the start for each first surplus. If fixed is not nil, it takes that plan's
// actions, which must ignore the surplus.
func (g grid) induct(utility func(float64) float64, fixed plan) (plan, []float64) {
	n := g.surplus.n
	last, q := make([]float64, n), make([]float64, n)
	for j := range last {
		last[j] = utility(g.surplus.point(j))
	}
	last = extend(last)
	best := make(plan, g.horizon)
	var later [][]float64
	for t := g.horizon - 1; t >= 0; t-- {
		values := make([][]float64, g.states.n)
		best[t] = make([][]int, g.states.n)
		for i := range values {
			row, choice := make([]float64, n), make([]int, n)
			floats.AddConst(math.Inf(-1), row)
			for k := range g.actions.n {
				state, action := g.states.point(i), g.actions.point(k)
				if fixed != nil && k != fixed[t][i][0] || g.allows != nil && !g.allows(state, action) {
					continue
				}
				g.expect(q, t, state, action, later, last)
				for j, v := range q {
					if v > row[j] {
						row[j], choice[j] = v, k
					}
				}
			}
			values[i], best[t][i] = extend(row), choice
		}
		later = values
	}
	return best, later[g.states.nearest(g.start)][n : 2*n]
}

// extend continues a row in straight lines, by its own length on either side.
func extend(row []float64) []float64 {
	n := len(row)
	long := make([]float64, 3*n)
	for j, v := range row {
		long[n-1-j] = row[0] - float64(j+1)*(row[1]-row[0])
		long[n+j] = v
		long[2*n+j] = row[n-1] + float64(j+1)*(row[n-1]-row[n-2])
	}
	return long
}

// expect sets q to the value of an action at each surplus, by bilinear interpolation
// in the next step's values, or in the last ones if the episode ends.
func (g grid) expect(q []float64, t int, state, action float64, later [][]float64, last []float64) {
	clear(q)
	var chance float64
	if g.chance != nil {
		chance = g.chance(t, state, action)
	}
	for event, mass := range []float64{1 - chance, chance} {
		if mass == 0 {
			continue
		}
		for node, z := range g.normals {
			weight := mass * g.weights[node]
			next, reward, done := g.step(t, state, action, noise{z, event == 1})
			shift, up := math.Modf(float64(len(q)) + reward/g.surplus.spacing())
			add := func(row []float64, w float64) {
				floats.AddScaled(q, w*(1-up), row[int(shift):][:len(q)])
				floats.AddScaled(q, w*up, row[int(shift)+1:][:len(q)])
			}
			if done {
				add(last, weight)
				continue
			}
			place := g.states.place(next)
			i := min(int(place), g.states.n-2)
			add(later[i], weight*(float64(i+1)-place))
			add(later[i+1], weight*(place-float64(i)))
		}
	}
}

// cvar returns the best plan for CVaR, or else the fixed one, with its CVaR and threshold.
// By Rockafellar and Uryasev, CVaR is the most over v of v + E[min(G - v, 0)] / alpha.
func (g grid) cvar(alpha float64, fixed plan) (best plan, value, threshold float64) {
	best, shortfall := g.induct(func(surplus float64) float64 { return min(surplus, 0) }, fixed)
	value = math.Inf(-1)
	for j, s := range shortfall {
		if v := -g.surplus.point(j); v+s/alpha > value {
			value, threshold = v+s/alpha, v
		}
	}
	return best, value, threshold
}

// meanPlan returns the best plan for the mean, for which two values of the surplus are exact.
func (g grid) meanPlan() plan {
	g.surplus = axis{0, g.surplus.high - g.surplus.low, 2}
	best, _ := g.induct(func(surplus float64) float64 { return surplus }, nil)
	return best
}
