package nn

// Network is a shape with its parameters, ready to compute outputs. It is safe for concurrent use.
type Network struct {
	layers []layer
	packed []float32
	widest int
}

// NewNetwork copies the parameters that the shape needs.
func NewNetwork(shape Shape, parameters []float32) *Network {
	net := &Network{layers: shape.layers(), packed: make([]float32, shape.Size())}
	for _, l := range net.layers {
		l.pack(l.block(net.packed), l.block(parameters))
		net.widest = max(net.widest, l.out)
	}
	return net
}

// Scratch is one goroutine's memory for [Network.Forward]. The zero value is ready to use.
type Scratch struct{ values []float32 }

// Forward returns the outputs for n rows, row-major, valid until the scratch is used again.
func (net *Network) Forward(x Rows, n int, scratch *Scratch) []float32 {
	const line = 16 // floats in a cache line, which goroutines should not share
	half := (n*net.widest + line - 1) / line * line
	if len(scratch.values) < 2*half {
		scratch.values = make([]float32, 2*half)
	}
	for i := range net.layers {
		l := &net.layers[i]
		y := scratch.values[i%2*half:][:n*l.out]
		l.forward(y, l.block(net.packed), x, n)
		x.Inputs = y
	}
	return x.Inputs
}
