package exact_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// checkPoint fails unless a point's policy has the values that it claims.
func checkPoint(t *testing.T, model env.Model, m riskmeasures.Measure, p exact.Point) {
	t.Helper()
	got := must.Get(exact.Values(t.Context(), model, p.Policy, exact.DefaultConfig(), riskmeasures.Mean{}, m))
	if math.Abs(got[0]-p.Mean) > 1e-9 || math.Abs(got[1]-p.Value) > 1e-9 || len(p.Doubts) > 0 {
		t.Errorf("%+v: the policy has %v, but claims %v and %v with the doubts %v", m, got, p.Mean, p.Value, p.Doubts)
	}
}

// The means are from the dual of the linear program over occupation measures, solved apart from
// this code with SciPy. A solver's usual tolerance of 1e-7 on the primal gives means that are too high.
func TestFloorsOnGridRisk(t *testing.T) {
	model, cvar := modelOf(t, must.Get(gridrisk.New(gridrisk.DefaultConfig()))), riskmeasures.CVaR{Alpha: 0.05}
	trade := must.Get(exact.NewTrade(t.Context(), model, cvar, exact.DefaultConfig()))
	for floor, want := range map[float64]float64{-10: 10.99451720, 0: 10.17751910, 5: 9.60484749} {
		p, reached, err := trade.Above(t.Context(), floor)
		if err != nil || !reached || math.Abs(p.Mean-want) > 1e-8 || p.Value < floor {
			t.Errorf("floor %v: got %v with %v (%v, %v), want %v", floor, p.Mean, p.Value, reached, err, want)
		}
		checkPoint(t, model, cvar, p)
	}
	if p, reached, err := trade.Above(t.Context(), 6); err != nil || reached || math.Abs(p.Value-5.9815) > 1e-4 {
		t.Errorf("floor 6: got %v (%v, %v), want the best CVaR, 5.9815", p.Value, reached, err)
	}
}

// program is a model's occupation measures: a variable for each time, state, return so far
// and action, and an equation for each of the first three.
type program struct {
	columns []map[int]float64     // by variable, its part in each equation
	endings []map[float64]float64 // by variable, the chance that it ends the episode with each return
	inflow  []float64             // by equation
	first   []int                 // by equation, its first variable
}

func newProgram(m *played) *program {
	type cell struct {
		time, state int
		total       float64
	}
	p, cells := &program{}, []cell{}
	place := func(c cell) int {
		if !slices.Contains(cells, c) {
			cells, p.inflow = append(cells, c), append(p.inflow, 1e-13*math.Sqrt(float64(2+len(cells)))) // with none, the simplex method cycles
		}
		return slices.Index(cells, c)
	}
	for _, start := range m.starts {
		i := place(cell{state: start.State})
		p.inflow[i] += start.Probability
	}
	for i := 0; i < len(cells); i++ {
		c := cells[i]
		p.first = append(p.first, len(p.columns))
		for action, allowed := range m.masks[c.state] {
			if !allowed {
				continue
			}
			column, ending := map[int]float64{i: 1}, map[float64]float64{}
			for _, tr := range m.transitions(c.time, c.state, action) {
				total := c.total + math.Pow(m.spec.Discount, float64(c.time))*tr.Reward
				if tr.Terminated || c.time+1 == m.spec.Horizon {
					ending[total] += tr.Probability
				} else {
					column[place(cell{c.time + 1, tr.Next, total})] -= tr.Probability
				}
			}
			p.columns, p.endings = append(p.columns, column), append(p.endings, ending)
		}
	}
	return p
}

// bestMean maximises the mean where the expectation of any one of the utilities reaches a floor.
func (p *program) bestMean(t *testing.T, utilities []func(float64) float64, floor float64) float64 {
	best, rows, n := math.Inf(-1), len(p.inflow), len(p.columns)
	for _, u := range utilities {
		a, cost := mat.NewDense(rows+1, n+2, nil), make([]float64, n+2)
		for j, column := range p.columns {
			for i, x := range column {
				a.Set(i, j, x)
			}
			for _, x := range slices.Sorted(maps.Keys(p.endings[j])) {
				cost[j] -= p.endings[j][x] * x
				a.Set(rows, j, a.At(rows, j)+p.endings[j][x]*u(x))
			}
		}
		// The last two variables are the surplus over the floor, and a costly deficit. With
		// those any one policy is a start, which gonum often fails to find by itself.
		a.Set(rows, n, -1)
		a.Set(rows, n+1, 1)
		cost[n+1] = 1e5
		b := append(slices.Clone(p.inflow), floor)
		start, flows := append(slices.Clone(p.first), n), mat.NewVecDense(rows+1, nil)
		basis := mat.NewDense(rows+1, rows+1, nil)
		for i, j := range start {
			basis.SetCol(i, mat.Col(nil, j, a))
		}
		if err := flows.SolveVec(basis, mat.NewVecDense(rows+1, b)); err != nil || flows.AtVec(rows) < 0 {
			start[rows]++
		}
		least, x, err := lp.Simplex(cost, a, b, 1e-8, start)
		if err != nil {
			t.Fatal(err)
		}
		if x[n+1] < 1e-10 {
			best = max(best, -least)
		}
	}
	return best
}

func (p *program) shortfalls(alpha, mix float64) (utilities []func(float64) float64) {
	returns := map[float64]float64{}
	for _, ending := range p.endings {
		maps.Copy(returns, ending)
	}
	for b := range returns {
		utilities = append(utilities, func(x float64) float64 { return (1-mix)*x + mix*(b-max(b-x, 0)/alpha) })
	}
	return utilities
}

func TestFloorsMatchALinearProgram(t *testing.T) {
	binding := map[string]int{}
	for seed := range uint64(150) {
		r := rng.New(seed, 18)
		model := randomModel(r)
		model.spec.Horizon = min(model.spec.Horizon, 3)
		p := newProgram(model)
		if len(p.inflow) > 20 {
			continue
		}
		alpha, target := 0.05+0.5*r.Float64(), float64(r.IntN(7)-3)
		for m, utilities := range map[riskmeasures.Measure][]func(float64) float64{
			riskmeasures.CVaR{Alpha: alpha}:               p.shortfalls(alpha, 1),
			riskmeasures.MeanCVaR{Alpha: alpha, Mix: 0.7}: p.shortfalls(alpha, 0.7),
			riskmeasures.Chance{Above: target}:            {func(x float64) float64 { return min(max(math.Floor(x-target)+1, 0), 1) }},
		} {
			trade := must.Get(exact.NewTrade(t.Context(), model, m, exact.DefaultConfig()))
			points := must.Get(trade.Frontier(t.Context(), 3, 1))
			bold, safe := points[0], points[len(points)-1]
			if len(points) == 3 {
				binding[fmt.Sprintf("%T", m)]++
				floor := bold.Value + float64(1+seed%9)/10*(safe.Value-bold.Value)
				point, reached, err := trade.Above(t.Context(), floor)
				if want := p.bestMean(t, utilities, floor); err != nil || !reached || point.Value < floor-1e-10 || math.Abs(point.Mean-want) > 1e-7 {
					t.Fatalf("seed %d, %+v >= %v: got %v with %v (%v, %v), want %v", seed, m, floor, point.Mean, point.Value, reached, err, want)
				}
				checkPoint(t, model, m, point)
				for i, point := range points {
					checkPoint(t, model, m, point)
					if want := p.bestMean(t, utilities, point.Value-1e-9); math.Abs(point.Mean-want) > 1e-5 {
						t.Errorf("seed %d, %+v: point %d has the mean %v, want %v", seed, m, i, point.Mean, want)
					}
				}
			}
			if _, reached, _ := trade.Above(t.Context(), safe.Value+1e-4); reached || !math.IsInf(p.bestMean(t, utilities, safe.Value+1e-4), -1) {
				t.Errorf("seed %d, %+v: a floor above the best value, %v, can be met", seed, m, safe.Value)
			}
		}
	}
	if t.Log(binding); len(binding) < 3 || slices.Min(slices.Collect(maps.Values(binding))) < 10 {
		t.Errorf("too few floors cost anything: %v", binding)
	}
}

func TestFrontierEndsAreNotDominated(t *testing.T) {
	coin := func(low, high float64) []env.Transition {
		return []env.Transition{{Probability: 0.5, Reward: low}, {Probability: 0.5, Reward: high}}
	}
	// The first two share the best mean, and the last two the best worst case.
	model := oneStep(coin(-10, 20), coin(-2, 12), sure(1), coin(1, 3))
	points := must.Get(must.Get(exact.NewTrade(t.Context(), model, riskmeasures.CVaR{Alpha: 0.5}, exact.DefaultConfig())).Frontier(t.Context(), 4, 0))
	for i, p := range points { // mixing the second with the last gives a straight line
		if mean, value := 5-float64(i), float64(i)-2; math.Abs(p.Mean-mean) > 1e-9 || math.Abs(p.Value-value) > 1e-9 || len(points) != 4 {
			t.Errorf("point %d of %d has %v and %v, want %v and %v", i, len(points), p.Mean, p.Value, mean, value)
		}
	}
}
