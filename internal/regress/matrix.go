// Package regress fits models of one column from features, for cross-fitting: each model
// learns from some rows of a [Matrix], and is asked about others.
//
// A model is a regularised linear one, to which boosted trees are added for as long as
// they help on rows that they have not seen. So the data choose between the two.
package regress

import (
	"fmt"
	"math"
	"slices"
)

const (
	// bins is how many ranges of a column a tree can tell apart.
	bins = 32

	// edgeSample is how many rows set the edges of those ranges.
	edgeSample = 1 << 14
)

// A Matrix holds rows of features, in random order. Set each row, and then call Seal.
type Matrix struct {
	rows, width int       // the width counts a first column of ones
	values      []float32 // by row
	origin      []float64 // taken from each row, so that a float32 keeps the digits of a timestamp
	bins        [][]uint8 // by column, of those that vary
}

// NewMatrix returns a matrix of that many rows and features.
func NewMatrix(rows, features int) *Matrix {
	return &Matrix{rows: rows, width: features + 1, values: make([]float32, rows*(features+1))}
}

// BytesPerRow is about the memory that a row of a sealed matrix takes.
func BytesPerRow(features int) int64 { return 5 * int64(features+1) }

// Set fills a row.
func (m *Matrix) Set(row int, features []float64) {
	if m.origin == nil {
		m.origin = slices.Clone(features)
		for j, x := range features {
			if x == 1 { // an indicator keeps its zeros, which the linear model skips
				m.origin[j] = 0
			}
		}
	}
	values := m.row(row)
	values[0] = 1
	for j, x := range features {
		values[j+1] = float32(x - m.origin[j])
	}
}

func (m *Matrix) row(i int) []float32 { return m.values[i*m.width : (i+1)*m.width] }

// Seal standardises every column but the indicators, and sorts the values into bins.
func (m *Matrix) Seal() error {
	sums, squares, numeric := make([]float64, m.width), make([]float64, m.width), make([]bool, m.width)
	for i := range m.rows {
		for j, x := range m.row(i) {
			sums[j], squares[j] = sums[j]+float64(x), squares[j]+float64(x)*float64(x)
			numeric[j] = numeric[j] || x != 0 && x != 1
		}
	}
	centres, scales, edges := make([]float32, m.width), make([]float32, m.width), make([][]float32, m.width)
	for j := range m.width {
		mean := sums[j] / float64(m.rows)
		variance := squares[j]/float64(m.rows) - mean*mean
		if scales[j] = 1; math.IsNaN(variance) {
			return fmt.Errorf("number %d of the state is not finite, or spans more than %.1e; rescale it", j, math.MaxFloat32)
		} else if numeric[j] && variance > 1e-60 {
			centres[j], scales[j] = float32(mean), float32(1/math.Sqrt(variance))
		}
		if edges[j] = m.edges(j); len(edges[j]) > 0 {
			m.bins = append(m.bins, make([]uint8, m.rows+8)) // trees read eight rows at a time
		}
	}
	for i := range m.rows {
		values, binned := m.row(i), 0
		for j, x := range values {
			if values[j] = (x - centres[j]) * scales[j]; len(edges[j]) > 0 {
				m.bins[binned][i] = binOf((*[bins]float32)(edges[j]), x)
				binned++
			}
		}
	}
	return nil
}

// edges returns the largest value of each of a column's bins, or nil if it does not vary.
// A column of few values has a bin for each, and any other is cut at its quantiles.
func (m *Matrix) edges(column int) []float32 {
	var sample []float32
	for i := 0; i < m.rows; i += 1 + m.rows/edgeSample {
		sample = append(sample, m.row(i)[column])
	}
	slices.Sort(sample)
	edges := slices.Compact(slices.Clone(sample))
	if len(edges) < 2 {
		return nil
	}
	if len(edges) > bins {
		edges = edges[:bins]
		for b := range edges {
			edges[b] = sample[(b+1)*len(sample)/bins-1]
		}
		edges = slices.Compact(edges)
	}
	return append(edges[:len(edges)-1], slices.Repeat([]float32{math.MaxFloat32}, bins+1-len(edges))...)
}

func binOf(edges *[bins]float32, x float32) (bin uint8) {
	for step := uint8(bins / 2); step > 0; step /= 2 {
		above := uint8(0)
		if x > edges[(bin+step-1)%bins] {
			above = step
		}
		bin += above
	}
	return bin
}
