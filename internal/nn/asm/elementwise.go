package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// each ends a kernel with a loop of body over n floats. The last few go through the
// same instructions under a mask, so a result does not depend on its place.
func each(body func(memory access, at func(Register) Mem)) {
	left, i := argument("n"), GP64()
	at := func(base Register) Mem { return Mem{Base: base, Index: i, Scale: 4} }
	XORQ(i, i)
	SUBQ(Imm(8), left)
	JL(LabelRef("rest"))
	Label("whole")
	body(access{}, at)
	ADDQ(Imm(8), i)
	SUBQ(Imm(8), left)
	JGE(LabelRef("whole"))
	Label("rest")
	ADDQ(Imm(8), left)
	JZ(LabelRef("done"))
	body(masked(), at)
	Label("done")
	VZEROUPPER()
	RET()
}

// clamp bounds the size of x. A NaN stays one.
func clamp(x Register, size float32) {
	VMINPS(x, load(constant(size)), x)
	VMAXPS(x, load(constant(-size)), x)
}

// flush sets x to 0 where its size is under least.
func flush(x Register, least float32) {
	const notLess = 5
	keep := YMM()
	VANDPS(pattern(1<<31-1), x, keep)
	VCMPPS(Imm(notLess), constant(least), keep, keep)
	VANDPS(keep, x, x)
}

// tanh is e / (e + 2) for e = expm1(2x) = 2^k expm1(r) + 2^k - 1, where 2x = k ln 2 + r.
func tanh() {
	TEXT("tanhAVX", NOSPLIT, "func(x *float32, n int, mask *int32)")
	Pragma("noescape")
	x := argument("x")
	each(func(memory access, at func(Register) Mem) {
		const rounder = 3<<22 + 127 // a sum with it is whole, and its low bits are the exponent of 2^k
		r := memory.load(at(x))
		clamp(r, 10)
		VADDPS(r, r, r)
		k, power, square := load(constant(rounder)), YMM(), YMM()
		VFMADD231PS(constant(math.Log2E), r, k)
		VPSLLD(Imm(23), k, power)
		VSUBPS(constant(rounder), k, k)
		VFNMADD231PS(constant(math.Ln2), k, r)
		VMULPS(r, r, square)
		e := load(constant(1.0 / 5040))
		for _, factorial := range []float32{720, 120, 24, 6, 2} {
			VFMADD213PS(constant(1/factorial), r, e)
		}
		VFMADD213PS(r, square, e)
		VSUBPS(constant(1), power, k)
		VFMADD213PS(k, power, e)
		VADDPS(constant(2), e, k)
		VDIVPS(k, e, e)
		memory.store(e, at(x))
	})
}

func throughTanh() {
	TEXT("throughTanhAVX", NOSPLIT, "func(into, outputs, gradient *float32, n int, mask *int32)")
	Pragma("noescape")
	into, outputs, gradient := argument("into"), argument("outputs"), argument("gradient")
	each(func(memory access, at func(Register) Mem) {
		y := memory.load(at(outputs))
		VFNMADD213PS(constant(1), y, y)
		VMULPS(memory.load(at(gradient)), y, y)
		memory.store(y, at(into))
	})
}

// adam follows adamPlain, where its constants are explained.
func adam() {
	TEXT("adamAVX", NOSPLIT, "func(parameters, gradient, first, second *float32, rate, epsilon float32, n int, mask *int32)")
	Pragma("noescape")
	parameters, gradient, first, second := argument("parameters"), argument("gradient"), argument("first"), argument("second")
	rate, epsilon := YMM(), YMM()
	VBROADCASTSS(Load(Param("rate"), XMM()), rate)
	VBROADCASTSS(Load(Param("epsilon"), XMM()), epsilon)
	each(func(memory access, at func(Register) Mem) {
		g, m, v := memory.load(at(gradient)), memory.load(at(first)), memory.load(at(second))
		clamp(g, 1e18)
		flush(g, 1e-15)
		VMULPS(constant(0.9), m, m)
		VFMADD231PS(constant(0.1), g, m)
		flush(m, 1e-20)
		memory.store(m, at(first))
		VMULPS(g, g, g)
		VMULPS(constant(0.999), v, v)
		VFMADD231PS(constant(0.001), g, v)
		flush(v, 1e-35)
		memory.store(v, at(second))
		VSQRTPS(v, v)
		VADDPS(epsilon, v, v)
		VDIVPS(v, m, m)
		VFMADD213PS(memory.load(at(parameters)), rate, m)
		memory.store(m, at(parameters))
	})
}
