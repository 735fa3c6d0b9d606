package policy

import (
	"math"
	"math/bits"
	"strconv"

	"github.com/riskgym/riskgym/internal/onnx"
)

// leastFloat32 is the least positive float32 that no processor's setting turns into 0.
const leastFloat32 = 0x1p-126

func (g *graph) tabularRow(p *tabular) onnx.Value {
	row := g.observation
	if p.times > 1 {
		time := g.Op("Clip", g.time, g.integer(0), g.integer(p.times-1))
		row = g.Op("Add", g.Op("Mul", row, g.integer(p.times)), time)
	}
	if p.bins > 1 {
		starts := []float64{0}
		for _, edge := range p.edges {
			starts = append(starts, singleEdge(edge))
		}
		bin := g.search(g.singles(starts...), g.soFar, g.everyRow(0), g.everyRow(len(starts)), len(starts))
		row = g.Op("Add", g.Op("Mul", row, g.integer(p.bins)), bin)
	}
	return row
}

// singleEdge returns the least float32 that reaches an edge. A float32 stands for the
// shortest decimal that rounds to it: so 0.7 reaches an edge at 0.7, though it rounds down,
// and 0.1 stays below an edge just over 0.1, though it rounds up.
func singleEdge(edge float64) float64 {
	near := float32(edge)
	if typed, _ := strconv.ParseFloat(strconv.FormatFloat(float64(near), 'g', -1, 32), 64); typed < edge {
		near = math.Nextafter32(near, float32(math.Inf(1)))
	}
	if near > 0 {
		near = max(near, leastFloat32)
	}
	return float64(near)
}

// search bisects for the last index in [low, high) whose start is at most x, or else low.
// No range is longer than longest.
func (g *graph) search(starts, x, low, high onnx.Value, longest int) onnx.Value {
	two := g.integer(2)
	for range bits.Len(uint(longest - 1)) {
		middle := g.Op("Div", g.Op("Add", low, high), two)
		below := g.Op("Less", x, g.Op("Gather", starts, middle))
		low, high = g.Op("Where", below, low, middle), g.Op("Where", below, middle, high)
	}
	return low
}

// ranges gives each of some owners a run of entries.
type ranges struct {
	firsts, ends []int
	longest      int
}

func (r *ranges) add(first, end int) {
	r.firsts, r.ends, r.longest = append(r.firsts, first), append(r.ends, end), max(r.longest, end-first)
}

// flatPlan is a plan as lists that a graph can index.
type flatPlan struct {
	rules, choices ranges // of each observation, and of each rule

	times         []int     // at which each rule starts
	returns       []float64 // at which each choice starts
	rows          []int     // of each choice's probabilities
	probabilities []float64
}

func flatten(p *plan) (f flatPlan, err error) {
	width, certain := p.spec.Action.Count, map[int]int{}
	for _, rule := range append(p.rules[:len(p.rules):len(p.rules)], PlanRule{Choices: p.otherwise}) {
		f.times = append(f.times, rule.Time)
		f.choices.add(len(f.rows), len(f.rows)+len(rule.Choices))
		for j, c := range rule.Choices {
			halfway := rule.Choices[max(j-1, 0)].Return/2 + c.Return/2
			f.returns = append(f.returns, singleEdge(math.Nextafter(halfway, math.Inf(1))))
			row, known := certain[c.Action]
			if c.Probabilities != nil || !known {
				row = len(f.probabilities) / width
				f.probabilities = append(f.probabilities, make([]float64, width)...)
				if copy(f.probabilities[row*width:], c.Probabilities); c.Probabilities == nil {
					certain[c.Action], f.probabilities[row*width+c.Action] = row, 1
				}
			}
			f.rows = append(f.rows, row)
			if err := checkSize(len(certain), width); err != nil {
				return f, err
			}
		}
	}
	for i, first := range p.first[:len(p.first)-1] {
		if end := p.first[i+1]; end > first {
			f.rules.add(int(first), int(end))
		} else {
			f.rules.add(len(p.rules), len(p.rules)+1)
		}
	}
	return f, nil
}

func (g *graph) plan(p *plan) onnx.Value {
	f, err := flatten(p)
	if err != nil {
		g.err = err
		return ""
	}
	find := func(r ranges, owner, x onnx.Value, starts func() onnx.Value) onnx.Value {
		first := g.Op("Gather", g.integers(r.firsts...), owner)
		if r.longest == 1 {
			return first
		}
		return g.search(starts(), x, first, g.Op("Gather", g.integers(r.ends...), owner), r.longest)
	}
	rule := find(f.rules, g.observation, g.time, func() onnx.Value { return g.integers(f.times...) })
	choice := find(f.choices, rule, g.soFar, func() onnx.Value { return g.singles(f.returns...) })
	wanted := g.mask(g.rows(f.probabilities, g.Op("Gather", g.integers(f.rows...), choice)))
	if g.allowed == "" {
		return wanted
	}
	actions := g.Op("Range", g.integer(0), g.integer(p.spec.Action.Count), g.integer(1))
	first := g.Op("Equal", actions, g.OpWith("ArgMax", onnx.Attributes{"axis": 1}, g.Cast(g.allowed, onnx.Float)))
	return g.restrict(g.Op("Where", g.Op("Greater", g.total(wanted), g.number(0)), wanted, g.Cast(first, g.real)))
}
