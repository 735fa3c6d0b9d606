package simopt

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/riskgym/riskgym/internal/limit"
)

// Form says how much of a Hessian or a covariance an optimizer keeps.
type Form string

// The forms of a matrix. The empty Form is Auto.
const (
	Auto     Form = "auto"     // Full up to 12 coordinates, and Diagonal beyond
	Full     Form = "full"     // at most 300 coordinates: an iteration costs their cube
	Diagonal Form = "diagonal" // blind to how coordinates act together
)

const (
	lowDimension = 12
	maxFull      = 300
)

var errOverflow = errors.New("simopt: a matrix overflows; rescale the objective or the domain")

// entries returns how many numbers the named matrix has in this form.
func (f Form) entries(name string, dim int) (int, error) {
	switch f {
	case Auto, "":
		if dim > lowDimension {
			return dim, nil
		}
	case Diagonal:
		return dim, nil
	case Full:
		if dim > maxFull {
			return 0, limit.Errorf("simopt: a full %s is for at most %d coordinates, and there are %d; use a diagonal one", name, maxFull, dim)
		}
	default:
		return 0, fmt.Errorf("simopt: the %s is %q; it must be %s, %s or %s", name, f, Auto, Full, Diagonal)
	}
	return dim * dim, nil
}

// symmetric is a symmetric matrix: either all its rows, or just its diagonal.
// Its length beside the dimension tells which.
type symmetric []float64

// scaledIdentity returns value·I with the given number of entries.
func scaledIdentity(dim, entries int, value float64) symmetric {
	if entries == dim {
		return slices.Repeat(symmetric{value}, dim)
	}
	m := make(symmetric, entries)
	for i := range dim {
		m[i*dim+i] = value
	}
	return m
}

// addOuter adds weight·(a·bᵀ + b·aᵀ)/2 to m.
func (m symmetric) addOuter(weight float64, a, b []float64) {
	dim := len(a)
	for i := range a {
		if len(m) == dim {
			m[i] += weight * (a[i] * b[i])
			continue
		}
		for j := range a {
			m[i*dim+j] += weight * ((a[i]*b[j] + b[i]*a[j]) / 2)
		}
	}
}

// spectrum is a symmetric matrix by its eigenvalues, which callers change to
// get a function of the matrix.
type spectrum struct {
	values  []float64
	vectors *mat.Dense // nil for a diagonal matrix
}

func (m symmetric) spectrum(dim int) (spectrum, error) {
	if !finite(m...) {
		return spectrum{}, errOverflow
	}
	if len(m) == dim {
		return spectrum{values: slices.Clone(m)}, nil
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(dim, m), true) {
		return spectrum{}, errors.New("simopt: a matrix's eigenvalues were not found; use the diagonal form")
	}
	s := spectrum{values: eigen.Values(nil), vectors: new(mat.Dense)}
	eigen.VectorsTo(s.vectors)
	return s, nil
}

// times returns the product of the matrix and x.
func (s spectrum) times(x []float64) []float64 {
	if s.vectors == nil {
		return product(s.values, x)
	}
	var turned, back mat.VecDense
	turned.MulVec(s.vectors.T(), mat.NewVecDense(len(x), x))
	back.MulVec(s.vectors, mat.NewVecDense(len(x), product(s.values, turned.RawVector().Data)))
	return back.RawVector().Data
}

// product multiplies two vectors coordinate by coordinate.
func product(a, b []float64) []float64 { return floats.MulTo(make([]float64, len(a)), a, b) }
