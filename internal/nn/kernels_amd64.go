package nn

import "golang.org/x/sys/cpu"

func init() {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		best = kernels{multiplyVectors, tanhVectors, throughTanhVectors, adamVectors}
	}
}

// lanes is the number of floats in a vector.
const lanes = 8

var masks = [2 * lanes]int32{-1, -1, -1, -1, -1, -1, -1, -1}

// mask selects the first n lanes.
func mask(n int) *int32 { return &masks[lanes-n] }

type tile struct {
	width int
	fill  func(c, start, a, b *float32, width, startRow, aRow, aColumn, depth, count int, mask *int32)
}

// tilings lists the tiles of each height, from the widest to the masked one.
var tilings = [...]struct {
	height int
	tiles  []tile
}{
	{6, []tile{{16, tile6x16}, {lanes, tile6x8}}},
	{4, []tile{{16, tile4x16}, {lanes, tile4x8}}},
	{2, []tile{{32, tile2x32}, {lanes, tile2x8}}},
	{1, []tile{{64, tile1x64}, {32, tile1x32}, {lanes, tile1x8}}},
}

// A product is made in blocks whose factors fit the first cache.
const blockRows, blockDepth = 66, 64

func multiplyVectors(p product) {
	if p.rows == 0 || p.depth == 0 {
		multiplyPlain(p)
		return
	}
	// The assembly checks no bounds.
	_, _ = p.c[p.rows*p.width-1], p.start[(p.rows-1)*p.startRow+p.width-1]
	_, _ = p.a[(p.rows-1)*p.aRow+(p.depth-1)*p.aColumn], p.b[p.depth*p.width-1]
	for k := 0; k < p.depth; k += blockDepth {
		for i := 0; i < p.rows; i += blockRows {
			p.block(i, min(i+blockRows, p.rows), k, min(blockDepth, p.depth-k))
		}
		p.start, p.startRow = p.c, p.width
	}
}

// block adds depth terms from the kth to the rows [i, end).
func (p *product) block(i, end, k, depth int) {
	for n := range tilings {
		height := tilings[n].height
		if end-i < height {
			continue
		}
		count, j := (end-i)/height, 0
		for _, t := range tilings[n].tiles {
			for ; j+t.width <= p.width || t.width == lanes && j < p.width; j += t.width {
				t.fill(&p.c[i*p.width+j], &p.start[i*p.startRow+j], &p.a[i*p.aRow+k*p.aColumn], &p.b[k*p.width+j],
					p.width, p.startRow, p.aRow, p.aColumn, depth, count, mask(min(p.width-j, lanes)))
			}
		}
		i += count * height
	}
}

func tanhVectors(x []float32) {
	if n := len(x); n > 0 {
		tanhAVX(&x[0], n, mask(n%lanes))
	}
}

func throughTanhVectors(into, outputs, gradient []float32) {
	if n := len(into); n > 0 {
		throughTanhAVX(&into[0], &outputs[:n][0], &gradient[:n][0], n, mask(n%lanes))
	}
}

func adamVectors(parameters, gradient, first, second []float32, rate, epsilon float32) {
	if n := len(gradient); n > 0 {
		adamAVX(&parameters[:n][0], &gradient[0], &first[:n][0], &second[:n][0], rate, epsilon, n, mask(n%lanes))
	}
}
