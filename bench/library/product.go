package main

import (
	"time"

	"github.com/riskgym/riskgym/internal/nn"
)

// multiply times a dense layer of 64 units on 256 rows of 64 inputs, and returns the sum
// of the squares of its outputs. The entries are small eighths, so that nothing is rounded.
func multiply(times int) (squares float64, took time.Duration) {
	const rows, width = 256, 64
	eighths := func(n, period int) []float32 {
		x := make([]float32, n)
		for i := range x {
			x[i] = float32(i%period-period/2) / 8
		}
		return x
	}
	net := nn.NewNetwork(nn.Shape{Inputs: width, Units: []int{width}}, append(eighths(width*width, 13), make([]float32, width)...))
	var (
		x       = nn.Rows{Inputs: eighths(rows*width, 17)}
		scratch nn.Scratch
		outputs []float32
	)
	start := time.Now()
	for range times {
		outputs = net.Forward(x, rows, &scratch)
	}
	took = time.Since(start)
	for _, y := range outputs {
		squares += float64(y) * float64(y)
	}
	return squares, took
}
