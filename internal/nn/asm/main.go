// Command asm writes the AVX2 and FMA kernels of package nn. It is a module of its
// own, so that riskgym does not depend on avo.
package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const vectorBytes = 32

func main() {
	for _, size := range [][2]int{{6, 2}, {6, 1}, {4, 2}, {4, 1}, {2, 4}, {2, 1}, {1, 8}, {1, 4}, {1, 1}} {
		tile(size[0], size[1])
	}
	tanh()
	throughTanh()
	adam()
	Generate()
}

func argument(name string) Register { return Load(Param(name), GP64()) }

// stride loads a count of floats as one of bytes.
func stride(name string) Register {
	r := argument(name)
	SHLQ(Imm(2), r)
	return r
}

func copyOf(r Register) Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

var constants = map[uint32]Mem{}

// constant returns a vector in memory that repeats x.
func constant(x float32) Mem { return pattern(math.Float32bits(x)) }

func pattern(bits uint32) Mem {
	if _, ok := constants[bits]; !ok {
		constants[bits] = GLOBL(fmt.Sprintf("x%08x", bits), RODATA|NOPTR)
		for offset := 0; offset < vectorBytes; offset += 8 {
			DATA(offset, U64(uint64(bits)<<32|uint64(bits)))
		}
	}
	return constants[bits]
}

// access moves whole vectors, or only the lanes of a mask if it has one.
type access struct{ mask Register }

func (a access) load(from Mem) Register {
	v := YMM()
	if a.mask == nil {
		VMOVUPS(from, v)
	} else {
		VMASKMOVPS(from, a.mask, v)
	}
	return v
}

func (a access) store(v Register, into Mem) {
	if a.mask == nil {
		VMOVUPS(v, into)
	} else {
		VMASKMOVPS(v, a.mask, into)
	}
}

func load(from Mem) Register { return access{}.load(from) }

func masked() access { return access{load(Mem{Base: argument("mask")})} }
