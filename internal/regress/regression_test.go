package regress

import (
	"context"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/rng"
)

// draw returns n rows of three features in three groups, with noisy outcomes and their
// means in every group. One feature is a timestamp, to which a float32 is blind.
func draw(n int, mean func(x []float64, group int) float64) (d Data, y, means []float64) {
	r := rng.New(1)
	d = Data{X: NewMatrix(n, 4), Groups: 3}
	for i := range n {
		x, group := []float64{r.NormFloat64(), r.NormFloat64(), float64(r.IntN(2))}, r.IntN(3)
		d.X.Set(i, []float64{x[0] * 1e-6, x[1] + 1.7e9, x[2], 5})
		d.Group, y = append(d.Group, int32(group)), append(y, mean(x, group)+0.5*r.NormFloat64())
		means = append(means, mean(x, 0), mean(x, 1), mean(x, 2))
	}
	if err := d.X.Seal(); err != nil {
		panic(err)
	}
	return d, y, means
}

func plane(x []float64, group int) float64 { return 3 + float64(group)*x[0] - x[1] + 2*x[2] }
func waves(x []float64, group int) float64 { return 2*math.Sin(2*x[group%2]) + x[0]*x[2] }

func TestTreesAreAddedOnlyWhereTheyHelp(t *testing.T) {
	for _, c := range []struct {
		mean    func([]float64, int) float64
		trees   bool
		largest float64 // twice what 12 parameters allow, and a twentieth of the waves' variance
	}{{plane, false, 2 * 12 * 0.25 / 4000}, {waves, true, 0.125}} {
		d, y, means := draw(5000, c.mean)
		held := Span{1000, 2000}
		model, loss := must.Get(d.Regress(t.Context(), Without(held, len(y)), y)), 0.0
		model.Predict(held, func(row int, got []float64) { loss += math.Pow(floats.Distance(got, means[3*row:][:3], 2), 2) / 3000 })
		if loss > c.largest || c.trees != (model.Trees() > 0) {
			t.Errorf("%d trees have the squared error %.3g, want at most %.3g", model.Trees(), loss, c.largest)
		}
	}
}

func TestWeightsAreTheTransposeAndSkipHeldRows(t *testing.T) {
	d, y, _ := draw(9001, waves)
	for i := range 3 * len(y) {
		d.Hint = append(d.Hint, float32(y[i/3]+3*math.Sin(float64(i))))
	}
	held := Span{7000, 9001}
	model := must.Get(d.Regress(t.Context(), Without(held, len(y)), y))
	coefficient := func(row, group int) float64 { return math.Cos(float64(row)) + float64(group) }
	var want, total float64
	model.Predict(Span{3, 9001}, func(row int, predictions []float64) {
		for k, p := range predictions {
			want, total = want+coefficient(row, k)*p, total+coefficient(row, k)
		}
	})
	weights := model.Weights([]Span{{3, 10}, {10, 9001}}, func(row int, c []float64) {
		for k := range c {
			c[k] = coefficient(row, k)
		}
	})
	if got := floats.Dot(weights, y); math.Abs(got-want) > 1e-6 || math.Abs(floats.Sum(weights)-total) > 1e-6 {
		t.Errorf("the weights give %v and sum to %v, want %v and %v", got, floats.Sum(weights), want, total)
	}
	if floats.Norm(weights[held.From:], 1) != 0 {
		t.Error("the model learned from rows that were held out")
	}
}

func TestSealRefusesWhatAFloat32CannotHold(t *testing.T) {
	m := NewMatrix(2, 1)
	m.Set(0, []float64{0})
	if m.Set(1, []float64{1e300}); m.Seal() == nil {
		t.Error("no error")
	}
}

func ExampleData_Regress() {
	d, y := Data{X: NewMatrix(1000, 1), Group: make([]int32, 1000), Groups: 1}, make([]float64, 1000)
	for i := range y {
		d.X.Set(i, []float64{float64(i % 10)})
		y[i] = 2 * float64(i%10)
	}
	_ = d.X.Seal()
	model, _ := d.Regress(context.Background(), Without(Span{0, 10}, 1000), y)
	model.Predict(Span{3, 4}, func(_ int, predictions []float64) { fmt.Printf("%.1f\n", predictions) })
	// Output: [6.0]
}
