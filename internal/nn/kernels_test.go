package nn

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func normals(r *rand.Rand, n int) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = float32(r.NormFloat64())
	}
	return x
}

// bothKernels runs a test on the plain kernels, and on the best that the processor has.
func bothKernels(t *testing.T, test func(*testing.T, *rand.Rand)) {
	own := best
	defer func() { best = own }()
	for name, k := range map[string]kernels{"plain": plain, "best": own} {
		best = k
		t.Run(name, func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

func TestProducts(t *testing.T) {
	bothKernels(t, func(t *testing.T, r *rand.Rand) {
		for range 400 {
			size := func() int { return 1 + r.IntN([]int{9, 40, 140}[r.IntN(3)]) }
			p := product{rows: size(), width: size(), depth: size() - 1}
			p.startRow, p.aRow, p.aColumn = p.width*r.IntN(2), p.depth, 1
			if r.IntN(2) == 0 {
				p.aRow, p.aColumn = 1, p.rows
			}
			n := p.rows * p.width
			memory := normals(r, n+8)
			beyond := slices.Clone(memory[n:])
			p.c, p.start, p.a, p.b = memory[:n], normals(r, n), normals(r, p.rows*p.depth), normals(r, p.depth*p.width)
			if best.multiply(p); !slices.Equal(memory[n:], beyond) {
				t.Fatalf("%d x %d x %d writes past its result", p.rows, p.width, p.depth)
			}
			for at, got := range p.c {
				i, j := at/p.width, at%p.width
				want := float64(p.start[i*p.startRow+j])
				total := math.Abs(want)
				for k := range p.depth {
					term := float64(p.a[i*p.aRow+k*p.aColumn]) * float64(p.b[k*p.width+j])
					want, total = want+term, total+math.Abs(term)
				}
				if !(math.Abs(float64(got)-want) <= 5e-7*total) {
					t.Fatalf("%d x %d x %d has %v at (%d, %d), want %v", p.rows, p.width, p.depth, got, i, j, want)
				}
			}
		}
	})
}

func TestTanh(t *testing.T) {
	bothKernels(t, func(t *testing.T, _ *rand.Rand) {
		x := []float32{0, float32(math.Inf(1)), float32(math.Inf(-1)), float32(math.NaN())}
		for size := 1e-30; size < 1e30; size *= 1.0003 {
			x = append(x, float32(size), float32(-size))
		}
		y := slices.Clone(x)
		best.tanh(y)
		for i, got := range y {
			if want := math.Tanh(float64(x[i])); math.IsNaN(want) != math.IsNaN(float64(got)) || math.Abs(float64(got)-want) > 2.5e-7*math.Abs(want) {
				t.Fatalf("tanh(%v) is %v, want %v", x[i], got, want)
			}
		}
	})
}

func TestElementwiseKernelsMatchThePlainOnesAtEveryLength(t *testing.T) {
	for n := range 26 {
		results := func(k kernels) (all []float32) {
			r := rand.New(rand.NewPCG(1, 2))
			x, y, g, first, second := normals(r, n+8), normals(r, n+8), normals(r, n+8), normals(r, n+8), slices.Repeat([]float32{0.5}, n+8)
			k.tanh(x[:n])
			k.throughTanh(y[:n], x[:n], g[:n])
			k.adam(g[:n], y[:n], first[:n], second[:n], 0.25, 0.125)
			return slices.Concat(x, y, g, first, second)
		}
		want := results(plain)
		for i, got := range results(best) {
			if !(math.Abs(float64(got-want[i])) < 1e-6) {
				t.Fatalf("at length %d, number %d is %v, want %v", n, i, got, want[i])
			}
		}
	}
}

func TestAdamFollowsThePaper(t *testing.T) {
	bothKernels(t, func(t *testing.T, r *rand.Rand) {
		const n, rate = 11, 0.01
		var (
			adam       Adam
			want, m, v [n]float64
		)
		got := make([]float32, n)
		for step := 1.0; step <= 50; step++ {
			gradient := normals(r, n)
			for i := range gradient {
				gradient[i] *= float32(math.Pow(10, float64(-i))) // the last are near epsilon
				g := float64(gradient[i])
				m[i], v[i] = 0.9*m[i]+0.1*g, 0.999*v[i]+0.001*g*g
				want[i] += rate * m[i] / (1 - math.Pow(0.9, step)) / (math.Sqrt(v[i]/(1-math.Pow(0.999, step))) + 1e-8)
			}
			clone := adam.Clone()
			clone.Ascend(make([]float32, n), gradient, rate) // which must not reach the original
			adam.Ascend(got, gradient, rate)
		}
		for i := range got {
			if !(math.Abs(float64(got[i])-want[i]) < 2e-7) {
				t.Errorf("parameter %d is %v, want %v", i, got[i], want[i])
			}
		}
	})
}

func TestAdamKeepsItsMomentsNormal(t *testing.T) {
	bothKernels(t, func(t *testing.T, _ *rand.Rand) {
		var adam Adam
		parameters, gradient := make([]float32, 4), []float32{1, 1e-14, 1e-19, 1e30}
		for range 20_000 {
			adam.Ascend(parameters, gradient, 0.01)
			clear(gradient)
			for _, moment := range slices.Concat(adam.First, adam.Second) {
				if size := math.Abs(float64(moment)); size != 0 && !(size >= 0x1p-126 && size <= math.MaxFloat32) {
					t.Fatalf("after %d steps the moments are %v and %v", adam.Steps, adam.First, adam.Second)
				}
			}
		}
	})
}
