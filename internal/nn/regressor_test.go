package nn

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
)

var shapes = []Shape{{0, 1, []int{1}}, {3, 0, []int{1}}, {4, 0, []int{9, 2}}, {3, 2, []int{1, 1, 3}}, {0, 5, []int{17, 8, 2}}}

func widen(x []float32) (wide []float64) {
	for _, v := range x {
		wide = append(wide, float64(v))
	}
	return wide
}

func randomRows(r *rand.Rand, s Shape, n int) Rows {
	data := Rows{Inputs: normals(r, n*s.Inputs)}
	for range n * min(s.Indexes, 1) {
		data.Indexes = append(data.Indexes, r.Int32N(int32(s.Indexes)))
	}
	return data
}

// outputsOf computes a row as the comment on Shape says, in float64.
func outputsOf(s Shape, parameters []float64, data Rows, row int) []float64 {
	x, rest := widen(data.Inputs[row*s.Inputs:][:s.Inputs]), parameters[s.Indexes*s.Units[0]:]
	for i, units := range s.Units {
		y := slices.Clone(rest[units*len(x):][:units])
		for u := range y {
			if y[u] += floats.Dot(rest[u*len(x):][:len(x)], x); i == 0 && s.Indexes > 0 {
				y[u] += parameters[int(data.Indexes[row])*units+u]
			}
			if i < len(s.Units)-1 {
				y[u] = math.Tanh(y[u])
			}
		}
		x, rest = y, rest[units*(len(x)+1):]
	}
	return x
}

func TestARowsPredictionIsTheSameInAnyCompany(t *testing.T) {
	bothKernels(t, func(t *testing.T, r *rand.Rand) {
		for _, s := range append(shapes, Shape{0, 70, []int{107, 64, 5}}) {
			const n = 131
			parameters, data, width := normals(r, s.Size()), randomRows(r, s, n), s.outputs()
			all, net, scratch := make([]float32, n*width), NewNetwork(s, parameters), new(Scratch)
			NewRegressor(s).Predict(parameters, data, all)
			for from, count := 0, 1; from+count <= n; from, count = from+count, count+1 {
				if got := net.Forward(data.part(s.Inputs, from, from+count), count, scratch); !slices.Equal(got, all[from*width:][:count*width]) {
					t.Fatalf("%v: %d rows alone give other bits", s, count)
				}
			}
			if got, want := widen(all[(n-1)*width:]), outputsOf(s, widen(parameters), data, n-1); !floats.EqualApprox(got, want, 2e-5) {
				t.Errorf("%v: got %v, want %v", s, got, want)
			}
		}
	})
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	bothKernels(t, func(t *testing.T, r *rand.Rand) {
		for _, s := range shapes {
			const all = 20
			regressor, data, targets := NewRegressor(s), randomRows(r, s, all), normals(r, all*s.outputs())
			for _, n := range []int{7, 1100, 1, 255} { // a short call follows a long one
				parameters, rows, counts := normals(r, s.Size()), make([]int32, n), make([]float64, all)
				for k := range rows {
					rows[k] = r.Int32N(all)
					counts[rows[k]]++
				}
				want := fd.Gradient(nil, func(parameters []float64) (sum float64) {
					for i, count := range counts {
						gap := floats.Distance(outputsOf(s, parameters, data, i), widen(targets[i*s.outputs():][:s.outputs()]), 2)
						sum -= count * gap * gap / 2 / float64(n)
					}
					return sum
				}, widen(parameters), &fd.Settings{Formula: fd.Central, Step: 1e-5})
				got, err := regressor.Gradient(parameters, data, rows, targets)
				if err != nil {
					t.Fatal(err)
				}
				if gap := floats.Distance(widen(got), want, 2) / floats.Norm(want, 2); !(gap < 5e-6) {
					t.Errorf("%v on %d rows: the relative error is %v", s, n, gap)
				}
			}
		}
	})
}

func TestStartByHand(t *testing.T) {
	draws := 0.0
	got := Shape{1, 3, []int{1, 1, 1}}.Start(func() float64 { draws++; return draws })
	if want := []float64{0.5, 1, 1.5, 2, 0.5, 6, 0.7, 0, 0}; !floats.EqualApprox(got, want, 1e-15) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// BenchmarkMinibatch times a gradient and a step of Adam on 256 rows of an 8-64-64-2 network.
func BenchmarkMinibatch(b *testing.B) {
	r, s, rows := rand.New(rand.NewPCG(1, 2)), Shape{0, 8, []int{64, 64, 2}}, make([]int32, 256)
	for k := range rows {
		rows[k] = r.Int32N(4096)
	}
	regressor, parameters, data, targets := NewRegressor(s), normals(r, s.Size()), randomRows(r, s, 4096), normals(r, 2*4096)
	var adam Adam
	for b.Loop() {
		gradient, err := regressor.Gradient(parameters, data, rows, targets)
		if err != nil {
			b.Fatal(err)
		}
		adam.Ascend(parameters, gradient, 1e-4)
	}
}
