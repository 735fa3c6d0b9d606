package nn

import "math"

//go:generate go run -C asm . -pkg nn -out ../avx_amd64.s -stubs ../avx_amd64.go

// kernels are the loops that do all the arithmetic.
type kernels struct {
	multiply    func(product)
	tanh        func(x []float32)
	throughTanh func(into, outputs, gradient []float32)
	adam        func(parameters, gradient, first, second []float32, rate, epsilon float32)
}

// plain kernels run anywhere. The best are those in assembly, if the processor has the instructions.
var (
	plain = kernels{multiplyPlain, tanhPlain, throughTanhPlain, adamPlain}
	best  = plain
)

// product is c = start + a b, where c is rows x width and b is depth x width, both
// row-major. An entry's terms are added in order, so it does not depend on the other rows.
type product struct {
	c, start, a, b     []float32
	rows, width, depth int

	// These are the distances between entries. With a startRow of 0, all the rows start alike.
	startRow, aRow, aColumn int
}

func multiplyPlain(p product) {
	for i := range p.rows {
		c, k := p.c[i*p.width:][:p.width], 0
		copy(c, p.start[i*p.startRow:])
		term := func(k int) (float32, []float32) { return p.a[i*p.aRow+k*p.aColumn], p.b[k*len(c):][:len(c)] }
		for ; k+4 <= p.depth; k += 4 {
			a0, b0 := term(k)
			a1, b1 := term(k + 1)
			a2, b2 := term(k + 2)
			a3, b3 := term(k + 3)
			for j := range c {
				c[j] = c[j] + a0*b0[j] + a1*b1[j] + a2*b2[j] + a3*b3[j]
			}
		}
		for ; k < p.depth; k++ {
			a, b := term(k)
			for j := range c {
				c[j] += a * b[j]
			}
		}
	}
}

func tanhPlain(x []float32) {
	for i := range x {
		x[i] = float32(math.Tanh(float64(x[i])))
	}
}

// throughTanhPlain takes tanh's outputs and their gradient to that of its inputs.
func throughTanhPlain(into, outputs, gradient []float32) {
	for i := range into {
		into[i] = gradient[i] * (1 - outputs[i]*outputs[i])
	}
}

// adamPlain bounds the gradient so that its square is finite. It takes as 0 what is
// far too small to move a parameter, or else moments would decay into denormal
// numbers, on which many processors are a hundred times slower.
func adamPlain(parameters, gradient, first, second []float32, rate, epsilon float32) {
	for i, g := range gradient {
		g = flush(max(min(g, 1e18), -1e18), 1e-15)
		first[i] = flush(0.9*first[i]+0.1*g, 1e-20)
		second[i] = flush(0.999*second[i]+0.001*(g*g), 1e-35)
		parameters[i] += rate * (first[i] / (float32(math.Sqrt(float64(second[i]))) + epsilon))
	}
}

// flush returns x, or 0 if its size is under least.
func flush(x, least float32) float32 {
	if math.Float32bits(x)<<1 < math.Float32bits(least)<<1 {
		return 0
	}
	return x
}
