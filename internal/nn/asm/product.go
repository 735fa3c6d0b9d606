package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// tile writes the kernel that fills a column of count tiles of c = start + a b, each
// held in registers. A tile that is one vector wide is masked, for a matrix's last columns.
func tile(rows, vectors int) {
	TEXT(fmt.Sprintf("tile%dx%d", rows, 8*vectors), NOSPLIT,
		"func(c, start, a, b *float32, width, startRow, aRow, aColumn, depth, count int, mask *int32)")
	Pragma("noescape")
	var memory access
	if vectors == 1 {
		memory = masked()
	}
	c, start, a, count := argument("c"), argument("start"), argument("a"), argument("count")
	width, startRow, aRow, aColumn := stride("width"), stride("startRow"), stride("aRow"), stride("aColumn")

	Label("tile")
	sums := make([][]Register, rows)
	for i := range sums {
		for j := range vectors {
			sums[i] = append(sums[i], memory.load(Mem{Base: start, Disp: j * vectorBytes}))
		}
		ADDQ(startRow, start)
	}
	var thirds []Register // point at every third row of a, from which an address reaches the next two
	for i := range rows {
		if i%3 == 0 {
			thirds = append(thirds, copyOf(a))
		}
		ADDQ(aRow, a)
	}
	b, left := argument("b"), argument("depth")

	Label("term")
	factor := func(i int) Register {
		v, at := YMM(), Mem{Base: thirds[i/3]}
		if i%3 > 0 {
			at = at.Idx(aRow, uint8(i%3))
		}
		VBROADCASTSS(at, v)
		return v
	}
	fromA, fromB := make([]Register, rows), make([]Register, vectors)
	for n := range rows * vectors {
		// The shorter side stays in registers, and the longer one passes through.
		i, j := n/vectors, n%vectors
		if rows < vectors {
			i, j = n%rows, n/rows
		}
		if fromB[j] == nil {
			fromB[j] = memory.load(Mem{Base: b, Disp: j * vectorBytes})
		}
		if fromA[i] == nil {
			fromA[i] = factor(i)
		}
		VFMADD231PS(fromA[i], fromB[j], sums[i][j])
	}
	for _, third := range thirds {
		ADDQ(aColumn, third)
	}
	ADDQ(width, b)
	DECQ(left)
	JNZ(LabelRef("term"))

	for _, row := range sums {
		for j, sum := range row {
			memory.store(sum, Mem{Base: c, Disp: j * vectorBytes})
		}
		ADDQ(width, c)
	}
	DECQ(count)
	JNZ(LabelRef("tile"))
	VZEROUPPER()
	RET()
}
