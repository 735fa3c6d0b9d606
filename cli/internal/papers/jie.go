package papers

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/cli/internal/chart"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/simopt"
)

// jieCPT is the measure that section VI states.
func jieCPT() riskmeasures.CPT {
	m := riskmeasures.DefaultCPT()
	m.LossUtility = riskmeasures.PowerUtility(0.88, 0.25)
	return m
}

// jiePrintedCPT comes close to the values that section VI prints: linear utility,
// and the weight of gains on both sides.
func jiePrintedCPT() riskmeasures.CPT {
	m := jieCPT()
	m.GainUtility, m.LossUtility, m.LossWeight = riskmeasures.PowerUtility(1, 1), riskmeasures.PowerUtility(1, 0.25), m.GainWeight
	return m
}

// skewLaw is the standard skew normal on a grid. Shape 0 gives the normal.
type skewLaw struct{ z, mass []float64 }

func newSkewLaw(shape float64, nodes int) skewLaw {
	law := skewLaw{floats.Span(make([]float64, nodes), -8, 8), make([]float64, nodes)}
	for i, z := range law.z {
		law.mass[i] = distuv.UnitNormal.Prob(z) * distuv.UnitNormal.CDF(shape*z)
	}
	floats.Scale(1/floats.Sum(law.mass), law.mass)
	return law
}

// value integrates a measure at x, a location and a scale. It is NaN if x is not finite.
func (l skewLaw) value(m riskmeasures.Measure, x []float64) float64 {
	values := floats.ScaleTo(make([]float64, len(l.z)), x[1], l.z)
	floats.AddConst(x[0], values)
	d, err := riskmeasures.FromWeights(values, l.mass, riskmeasures.Probabilities)
	if err != nil {
		return math.NaN()
	}
	return m.Value(d)
}

// jieNodes is enough for five decimals; a surface, which only ranks points, uses fewer.
const jieNodes, jieSurfaceNodes = 40_001, 801

// jieTriangle is one example of section VI. Both have their right angle at corner,
// and sides of 2 and 4.
type jieTriangle struct {
	name      string
	axes      [2]string
	shape     float64
	corner    [2]float64
	printed   [2]float64 // the paper's CPT values at the top and the right corner
	simulator simopt.Simulator
	region    simopt.Polygon
}

func jieExamples() []jieTriangle {
	normal := jieTriangle{name: "normal", axes: [2]string{"mean", "standard deviation"}, corner: [2]float64{0.5, 2}, printed: [2]float64{2.65, 2.37}}
	normal.simulator, normal.region = simopt.NormalTriangle()
	skew := jieTriangle{name: "skewnormal", axes: [2]string{"location", "scale"}, shape: 0.5, corner: [2]float64{-1, 1}, printed: [2]float64{2.30, 1.25}}
	skew.simulator, skew.region = simopt.SkewNormalTriangle(skew.shape)
	return []jieTriangle{normal, skew}
}

// surface integrates a measure on a grid with so many cells to a unit, and returns
// its best point too.
func (t jieTriangle) surface(name string, m riskmeasures.Measure, cells int) (Chart, []float64) {
	heat := &chart.Heat{
		Name: name,
		X:    floats.Span(make([]float64, 2*cells+1), t.corner[0], t.corner[0]+2),
		Y:    floats.Span(make([]float64, 4*cells+1), t.corner[1], t.corner[1]+4),
	}
	law, best, highest := newSkewLaw(t.shape, jieSurfaceNodes), t.corner[:], math.Inf(-1)
	for row, y := range heat.Y {
		z := slices.Repeat([]float64{math.NaN()}, len(heat.X))
		for column, x := range heat.X[:(4*cells-row)/2+1] {
			if z[column] = law.value(m, []float64{x, y}); z[column] > highest {
				best, highest = []float64{x, y}, z[column]
			}
		}
		heat.Z = append(heat.Z, z)
	}
	return Chart{Name: t.name + "-" + name, Chart: chart.Chart{
		Title: fmt.Sprintf("%s on the %s triangle", name, t.name), Heat: heat,
		X: chart.Axis{Label: t.axes[0]}, Y: chart.Axis{Label: t.axes[1]},
		Points: []chart.Points{{Name: "maximum", X: best[:1], Y: best[1:]}},
	}}, best
}

// search returns where an optimizer with default settings ends.
func (t jieTriangle) search(ctx context.Context, method string, m riskmeasures.Measure, budget int, seed uint64) ([]float64, error) {
	var optimizer simopt.Optimizer
	var err error
	local, global := simopt.DefaultNewtonConfig(), simopt.DefaultMPSConfig()
	local.Seed, global.Seed = seed, seed
	switch method {
	case "spsa":
		optimizer, err = simopt.NewSPSA(t.region.Domain(), local.SPSAConfig)
	case "newton":
		optimizer, err = simopt.NewNewton(t.region.Domain(), local)
	default:
		optimizer, err = simopt.NewMPS(t.region.Domain(), global)
	}
	if err != nil {
		return nil, err
	}
	end, err := simopt.Maximize(ctx, optimizer, simopt.Risk{Simulator: t.simulator, Measure: m}, simopt.Config{Budget: simopt.Budget{Total: budget}})
	return end.Point, err
}

func runTriangles(ctx context.Context, o Options) (r Result, err error) {
	cells, runs, budget := 20, 10, 1_000_000
	if o.Quick {
		cells, runs, budget = 4, 2, 40_000
	}
	values := Table{Name: "values", Title: "Integrated values at the two far corners",
		Columns: []string{"triangle", "x", "y", "mean", "cpt", "paper's cpt", "cpt if linear, 0.61"}}
	optima := Table{Name: "optima", Title: fmt.Sprintf("Maxima on a grid of %v", 1/float64(cells)),
		Columns: []string{"triangle", "measure", "x", "y", "value"}}
	searches := Table{Name: "optimizers", Title: fmt.Sprintf("%d runs of %d evaluations", runs, budget),
		Columns: []string{"triangle", "measure", "optimizer", "runs within 0.15 of the maximum", "mean final value", "stderr"}}
	measures := map[string]riskmeasures.Measure{"cpt": jieCPT(), "mean": riskmeasures.Mean{}}
	for _, t := range jieExamples() {
		law := newSkewLaw(t.shape, jieNodes)
		for i, x := range [][]float64{{t.corner[0], t.corner[1] + 4}, {t.corner[0] + 2, t.corner[1]}} {
			values.Rows = append(values.Rows, []any{t.name, x[0], x[1],
				law.value(measures["mean"], x), law.value(measures["cpt"], x), t.printed[i], law.value(jiePrintedCPT(), x)})
		}
		for _, name := range []string{"cpt", "mean"} {
			m := measures[name]
			surface, best := t.surface(name, m, cells)
			r.Charts = append(r.Charts, surface)
			optima.Rows = append(optima.Rows, []any{t.name, name, best[0], best[1], law.value(m, best)})
			for _, method := range []string{"spsa", "newton", "mps"} {
				ends, err := repeat(ctx, o, runs, func(ctx context.Context, _ int, seed uint64) ([]float64, error) {
					return t.search(ctx, method, m, budget, seed)
				})
				if err != nil {
					return Result{}, err
				}
				near, reached := 0, make([]float64, runs)
				for i, x := range ends {
					if reached[i] = law.value(m, x); floats.Distance(x, best, 2) <= 0.15 {
						near++
					}
				}
				mean, deviation := stat.MeanStdDev(reached, nil)
				searches.Rows = append(searches.Rows, []any{t.name, name, method, near, mean, stat.StdErr(deviation, float64(runs))})
			}
		}
	}
	r.Tables = []Table{values, optima, searches}
	r.Notes = []string{
		"The paper's CPT values do not follow from its stated parameters; linear utility with a curvature of 0.61 on both sides comes close to them.",
		"The paper finds the optima on a grid and runs no optimizer here. SPSA and Newton are local searches.",
	}
	return r, nil
}

func runJieEstimator(ctx context.Context, o Options) (Result, error) {
	const runs, shape = 10, 2
	sizes := floats.LogSpan(make([]float64, 13), 100, 1e6)
	if o.Quick {
		sizes = sizes[:7]
	}
	x := []float64{2, 1}
	simulator, _ := simopt.SkewNormalTriangle(shape)
	risk := simopt.Risk{Simulator: simulator, Measure: jieCPT()}
	truth := newSkewLaw(shape, jieNodes).value(risk.Measure, x)
	errs, err := repeat(ctx, o, runs*len(sizes), func(ctx context.Context, i int, seed uint64) (float64, error) {
		value, err := risk.Estimate(ctx, x, int(math.Round(sizes[i/runs])), seed)
		return value - truth, err
	})
	if err != nil {
		return Result{}, err
	}
	table := Table{Name: "errors", Title: fmt.Sprintf("Estimate less the integrated value, %.5f, over %d runs", truth, runs),
		Columns: []string{"samples", "mean error", "stderr", "root mean square error"}}
	line := chart.Line{Name: "mean error ± stderr", X: sizes, Markers: true}
	for i, n := range sizes {
		part := errs[i*runs : (i+1)*runs]
		mean, deviation := stat.MeanStdDev(part, nil)
		stderr := stat.StdErr(deviation, runs)
		table.Rows = append(table.Rows, []any{int(math.Round(n)), mean, stderr, floats.Norm(part, 2) / math.Sqrt(runs)})
		line.Y, line.Low, line.High = append(line.Y, mean), append(line.Low, mean-stderr), append(line.High, mean+stderr)
	}
	return Result{
		Tables: []Table{table},
		Charts: []Chart{{Name: "errors", Chart: chart.Chart{
			Title: "CPT of a skew normal of location 2, scale 1 and shape 2", Lines: []chart.Line{line},
			X: chart.Axis{Label: "samples", Log: true}, Y: chart.Axis{Label: "estimate less integrated value"},
		}}},
		Notes: []string{"The paper plots the size of the mean error at 100 sample sizes; this keeps its sign, at fewer."},
	}, nil
}
