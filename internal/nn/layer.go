package nn

// layer is a dense layer. Its methods take only its own block of the parameters.
type layer struct {
	indexes, in, out int
	start            int  // of its block
	hidden           bool // whether tanh follows
}

func (l layer) size() int                     { return (l.indexes + l.in + 1) * l.out }
func (l layer) end() int                      { return l.start + l.size() }
func (l layer) block(all []float32) []float32 { return all[l.start:l.end()] }

func (l layer) split(block []float32) (oneHot, weights, biases []float32) {
	i, j := l.indexes*l.out, (l.indexes+l.in)*l.out
	return block[:i], block[i:j], block[j:]
}

// pack copies a block with its weights transposed, which is how forward reads them.
func (l layer) pack(packed, block []float32) {
	copy(packed, block)
	_, from, _ := l.split(block)
	_, into, _ := l.split(packed)
	for u := range l.out {
		for i, w := range from[u*l.in:][:l.in] {
			into[i*l.out+u] = w
		}
	}
}

// forward sets y to the outputs for n rows.
func (l layer) forward(y, packed []float32, x Rows, n int) {
	oneHot, weights, biases := l.split(packed)
	p := product{c: y, start: biases, a: x.Inputs, b: weights, rows: n, width: l.out, depth: l.in, aRow: l.in, aColumn: 1}
	if l.indexes > 0 {
		for i, index := range x.Indexes[:n] {
			add(y[i*l.out:][:l.out], biases, oneHot[int(index)*l.out:])
		}
		p.start, p.startRow = y, l.out
	}
	if best.multiply(p); l.hidden {
		best.tanh(y[:n*l.out])
	}
}

// inputGradient takes delta, the gradient of n rows' sums before tanh, to that of the inputs.
func (l layer) inputGradient(into, zeros, block, delta []float32, n int) {
	_, weights, _ := l.split(block)
	best.multiply(product{c: into, start: zeros, a: delta, b: weights, rows: n, width: l.in, depth: l.out, aRow: l.out, aColumn: 1})
}

var one = []float32{1}

// addGradient adds the gradient of the block, from the same delta.
func (l layer) addGradient(into []float32, x Rows, delta []float32, n int) {
	oneHot, weights, biases := l.split(into)
	best.multiply(product{c: biases, start: biases, a: one, b: delta, rows: 1, width: l.out, depth: n})
	if l.in > 0 {
		best.multiply(product{
			c: weights, start: weights, a: delta, b: x.Inputs,
			rows: l.out, width: l.in, depth: n, startRow: l.in, aRow: 1, aColumn: l.out,
		})
	}
	if l.indexes > 0 {
		for i, index := range x.Indexes[:n] {
			row := oneHot[int(index)*l.out:][:l.out]
			add(row, row, delta[i*l.out:])
		}
	}
}

// add sets into to x + y.
func add(into, x, y []float32) {
	best.multiply(product{c: into, start: x, a: one, b: y, rows: 1, width: len(into), depth: 1})
}
