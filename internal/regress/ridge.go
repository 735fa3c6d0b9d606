package regress

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// penalties are those that a ridge chooses among, in rows' worth of evidence for 0.
var penalties = []float64{1, 10, 100, 1e3, 1e4, 1e6}

// ridge is a linear model whose coefficients in group k are μ + δₖ. It minimises the
// squared error plus λ|μ|² + λ′Σ|δₖ|², so a rare group borrows from the others.
// With Aₖ the Gram matrix of a group, bₖ its sum of x·y, and Sₖ = (Aₖ + λ′)⁻¹,
//
//	μ = (λ + Σ λ′SₖAₖ)⁻¹ Σ λ′Sₖbₖ,   δₖ = Sₖ(bₖ - Aₖμ).
type ridge struct {
	grams  []*mat.SymDense
	own    []float64 // λ′, by column
	groups []mat.Cholesky
	pooled *mat.SymDense // Σ λ′SₖAₖ
	shared mat.Cholesky
}

// moments are the sums that a ridge needs of some rows, by group.
type moments struct {
	grams []*mat.SymDense
	sums  []float64
}

func (d *Data) moments(rows []Span, y []float64) moments {
	width := d.X.width + 1
	m := moments{sums: make([]float64, d.Groups*width)}
	for range d.Groups {
		m.grams = append(m.grams, mat.NewSymDense(width, nil))
	}
	places, values := make([]int, 0, width), make([]float64, 0, width)
	for _, block := range rows {
		for i := block.From; i < block.To; i++ {
			places, values = places[:0], values[:0]
			for j, x := range d.X.row(i) {
				if x != 0 {
					places, values = append(places, j), append(values, float64(x))
				}
			}
			places, values = append(places, width-1), append(values, d.hint(i, int(d.Group[i])))
			gram, sums := m.grams[d.Group[i]].RawSymmetric().Data, m.sums[int(d.Group[i])*width:]
			for n, j := range places {
				sums[j] += values[n] * y[i]
				line, x, rest := gram[j*width:(j+1)*width], values[n], values[n:]
				for l, column := range places[n:] {
					line[column] += x * rest[l]
				}
			}
		}
	}
	return m
}

// loss returns the squared error of the coefficients on m's rows, less that of 0.
func (m moments) loss(coefficients []float64) float64 {
	loss := -2 * floats.Dot(coefficients, m.sums)
	for k, gram := range m.grams {
		beta := part(coefficients, k, gram.SymmetricDim())
		loss += mat.Inner(beta, gram, beta)
	}
	return loss
}

// fitRidge chooses both penalties on the rows that check, and then learns from those too.
func (d *Data) fitRidge(split Split, y []float64) (*ridge, []float64, error) {
	train, check := d.moments(split.Train, y), d.moments(split.Check, y)
	least, own, shared := math.Inf(1), penalties[0], penalties[0]
	for _, o := range penalties {
		r, ok := newRidge(train.grams, o)
		for _, s := range penalties {
			if ok && r.share(s) {
				if loss := check.loss(r.solve(train.sums)); loss < least {
					least, own, shared = loss, o, s
				}
			}
		}
	}
	for k, gram := range train.grams {
		gram.AddSym(gram, check.grams[k])
	}
	floats.Add(train.sums, check.sums)
	r, ok := newRidge(train.grams, own)
	if !ok || !r.share(shared) {
		return nil, nil, errors.New("the features are too extreme for a linear model; rescale them")
	}
	return r, r.solve(train.sums), nil
}

func newRidge(grams []*mat.SymDense, penalty float64) (*ridge, bool) {
	width := grams[0].SymmetricDim()
	r := &ridge{grams: grams, own: make([]float64, width), groups: make([]mat.Cholesky, len(grams)), pooled: mat.NewSymDense(width, nil)}
	floats.AddConst(penalty, r.own)
	r.own[0] = 1 // a group's own level is what the model is for, so it is hardly shrunk
	var solved mat.Dense
	for k, gram := range grams {
		if !r.groups[k].Factorize(plusDiagonal(gram, r.own[0], penalty)) || r.groups[k].SolveTo(&solved, gram) != nil {
			return nil, false
		}
		for i := range width {
			for j := i; j < width; j++ {
				r.pooled.SetSym(i, j, r.pooled.At(i, j)+r.own[i]*solved.At(i, j))
			}
		}
	}
	return r, true
}

// share sets λ. The intercept is free, so a constant is fitted exactly.
func (r *ridge) share(penalty float64) bool {
	return r.shared.Factorize(plusDiagonal(r.pooled, 1e-12, penalty))
}

func plusDiagonal(a *mat.SymDense, first, others float64) *mat.SymDense {
	sum := mat.NewSymDense(a.SymmetricDim(), nil)
	sum.CopySym(a)
	for j, x := 0, first; j < a.SymmetricDim(); j, x = j+1, others {
		sum.SetSym(j, j, sum.At(j, j)+x)
	}
	return sum
}

// solve turns the bₖ into each group's coefficients. It is linear and symmetric.
func (r *ridge) solve(sums []float64) []float64 {
	width := len(r.own)
	coefficients, mu, v := make([]float64, len(sums)), mat.NewVecDense(width, nil), mat.NewVecDense(width, nil)
	// The only error is that of a poor condition, which the penalties bound.
	for k := range r.groups {
		_ = r.groups[k].SolveVecTo(v, part(sums, k, width))
		v.MulElemVec(v, part(r.own, 0, width))
		mu.AddVec(mu, v)
	}
	_ = r.shared.SolveVecTo(mu, mu)
	for k := range r.groups {
		beta := part(coefficients, k, width)
		v.MulVec(r.grams[k], mu)
		v.SubVec(part(sums, k, width), v)
		_ = r.groups[k].SolveVecTo(beta, v)
		beta.AddVec(beta, mu)
	}
	return coefficients
}

func part(all []float64, k, width int) *mat.VecDense {
	return mat.NewVecDense(width, all[k*width:(k+1)*width])
}

func (d *Data) hint(row, k int) float64 {
	if d.Hint == nil {
		return 0
	}
	return float64(d.Hint[row*d.Groups+k])
}

// dot is a row, with its hint last, times group k's coefficients.
func (d *Data) dot(row, k int, coefficients []float64) float64 {
	features := d.X.row(row)
	beta := coefficients[k*(len(features)+1):][:len(features)+1]
	sum := d.hint(row, k) * beta[len(features)]
	for j, x := range features {
		sum += float64(x) * beta[j]
	}
	return sum
}

// addRow adds a multiple of a row to group k's sums.
func (d *Data) addRow(row, k int, times float64, sums []float64) {
	features := d.X.row(row)
	own := sums[k*(len(features)+1):][:len(features)+1]
	own[len(features)] += times * d.hint(row, k)
	for j, x := range features {
		own[j] += times * float64(x)
	}
}
