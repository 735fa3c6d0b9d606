package offpolicy

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/internal/regress"
)

// hints guesses the mean of an outcome for each row and action of a layer, from this fold's
// model of the return, which was divided by scale. The guess takes the return to be normal
// about its prediction. Whether it falls in a tail turns mostly on that prediction, to which
// every episode contributes, while few lie in the tail. The guess is only a feature, so
// where it is wrong the regression makes up for it.
func (f *foldPass) hints(t int, scale float64, outcome func(float64) float64) []float32 {
	const points, draws = 128, 32
	const deviation = 30 // of the hints: a strong penalty on the other features then spares them
	l, held := &f.layers[t], f.layers[t].fold(f.fold)
	hints, squares, counts := make([]float32, l.rows()*(1+l.draws)*l.Groups), make([]float64, l.Groups), make([]float64, l.Groups)
	low, high, origin := math.Inf(1), math.Inf(-1), f.returns[0]/scale
	f.models[t].Predict(regress.Span{To: l.rows() * (1 + l.draws)}, func(i int, means []float64) {
		for a, mean := range means {
			hints[i*l.Groups+a] = float32(mean - origin)
			low, high = min(low, mean), max(high, mean)
		}
		if i < held.From || held.To <= i && i < l.rows() {
			a := l.Group[i]
			residual := f.returns[l.places[i]]/scale - means[a]
			squares[a], counts[a] = squares[a]+residual*residual, counts[a]+1
		}
	})

	worst, best, step := floats.Min(f.returns), floats.Max(f.returns), max(high-low, 1e-12)/(points-1)
	pooled, table := floats.Sum(squares)/floats.Sum(counts), make([]float64, l.Groups*points)
	for n := range draws {
		z := distuv.UnitNormal.Quantile((float64(n) + 0.5) / draws)
		for a := range l.Groups {
			noise := z * math.Sqrt((squares[a]+draws*pooled)/(counts[a]+draws))
			for p := range points {
				table[a*points+p] += outcome(min(max(scale*(low+float64(p)*step+noise), worst), best)) / draws
			}
		}
	}
	centre, spread := stat.PopMeanStdDev(table, nil)
	if !(spread > 1e-9*math.Abs(centre) && finite(spread)) {
		return nil
	}
	for i, mean := range hints {
		p, part := math.Modf(min(max((float64(mean)+origin-low)/step, 0), points-1.000001))
		near := table[i%l.Groups*points+int(p):]
		hints[i] = float32((near[0] + part*(near[1]-near[0]) - centre) * deviation / spread)
	}
	return hints
}
