package regress

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

// logisticPenalties are the precisions of a normal prior on the slopes. The first allows none.
var logisticPenalties = []float64{math.Inf(1), 1e3, 100, 10, 1, 0.1}

// logistic is a multinomial logistic model.
type logistic struct {
	coefficients []float64 // by column and group
	penalty      float64
}

// softmax fills in a row's probabilities, and returns that of its own group as odds/sum,
// with the logarithm of the odds, which cannot underflow.
func (c *Choices) softmax(coefficients []float64, row int, p []float64) (logOdds, sum float64) {
	clear(p)
	for j, x := range c.X.row(row) {
		if x != 0 {
			for group, beta := range coefficients[j*len(p):][:len(p)] {
				p[group] += float64(x) * beta
			}
		}
	}
	if c.Mask != nil && c.Allowed[c.Mask[row]] != nil {
		var room [128]float64
		logits := append(room[:0], p...)
		for group := range p {
			p[group] = math.Inf(-1)
		}
		for _, group := range c.Allowed[c.Mask[row]] {
			p[group] = logits[group]
		}
	}
	largest := p[0]
	for _, logit := range p { // slices.Max pays for its care of NaN
		if logit > largest {
			largest = logit
		}
	}
	logOdds = p[c.Group[row]] - largest
	for group, logit := range p {
		if p[group] = 1; logit < largest {
			p[group] = math.Exp(logit - largest)
		}
		sum += p[group]
	}
	scale := 1 / sum
	for group := range p {
		p[group] *= scale
	}
	return logOdds, sum
}

// logisticLoss returns the log loss of the rows, and adds its gradient unless that is nil.
func (c *Choices) logisticLoss(coefficients []float64, rows []Span, gradient []float64) (loss float64) {
	var sums product
	p := make([]float64, c.Groups)
	for _, block := range rows {
		for i := block.From; i < block.To; i++ {
			logOdds, sum := c.softmax(coefficients, i, p)
			loss -= logOdds
			if sums.times(sum); gradient == nil {
				continue
			}
			p[c.Group[i]]--
			for j, x := range c.X.row(i) {
				if x != 0 {
					own := gradient[j*len(p):][:len(p)]
					for group, residual := range p {
						own[group] += float64(x) * residual
					}
				}
			}
		}
	}
	return loss + sums.log()
}

// fitLogistic chooses the penalty on the rows that check, and then learns from those too.
// Shrinking a propensity biases what is weighted by it, so a tie goes to the weaker penalty.
func (c *Choices) fitLogistic(ctx context.Context, split Split) (best logistic, err error) {
	const tie, hopeless = 1, 10 // in log loss, over all the rows
	train, check := thinned(split.Train), thinned(split.Check)
	axes, err := c.newAxes(train)
	if err != nil {
		return best, err
	}
	model, least := logistic{coefficients: make([]float64, c.X.width*c.Groups)}, math.Inf(1)
	for group, share := range axes.shares {
		model.coefficients[group] = math.Log(share)
	}
	for _, model.penalty = range logisticPenalties {
		model = c.descend(ctx, model, axes, train)
		loss := c.logisticLoss(model.coefficients, check, nil)
		// Slopes must first beat no slopes, unless there are more rows to come than were tried.
		if loss < least+tie && (loss < least-tie || !math.IsInf(best.penalty, 1)) || math.IsInf(best.penalty, 1) && len(train) < len(split.Train) {
			best = model
		}
		if least = min(least, loss); loss > least+hopeless {
			break
		}
	}
	return c.descend(ctx, best, axes, split.all()), ctx.Err()
}

// thinned returns evenly spaced blocks, with about searchRows rows at most.
func thinned(blocks []Span) (some []Span) {
	for i, stride := 0, 1+count(blocks)/searchRows; i < len(blocks); i += stride {
		some = append(some, blocks[i])
	}
	return some
}

// axes are those along which the loss would curve independently, if every row had the same
// probabilities. Scaled along them it is nearly round, and L-BFGS needs only a few steps.
type axes struct {
	directions *mat.Dense // by column and axis; the first is the intercept's
	variances  []float64  // by axis
	shares     []float64  // by group
}

func (c *Choices) newAxes(rows []Span) (axes, error) {
	width, n := c.X.width, float64(count(rows))
	a := axes{shares: slices.Repeat([]float64{0.5 / n}, c.Groups)}
	for _, block := range rows {
		for _, group := range c.Group[block.From:block.To] {
			a.shares[group] += 1 / n
		}
	}
	pooled := Data{X: c.X, Group: make([]int32, len(c.Group)), Groups: 1}
	gram := pooled.moments(rows, make([]float64, len(c.Group))).grams[0].SliceSym(0, width).(*mat.SymDense) // without the hint
	gram.ScaleSym(1/n, gram)
	means := mat.NewVecDense(width, mat.Row(nil, 0, gram))
	gram.SymRankOne(gram, -1, means)
	gram.SetSym(0, 0, -1) // which sorts the intercept first
	var eigen mat.EigenSym
	if !eigen.Factorize(gram, true) {
		return a, errors.New("the features are too extreme for a logistic model; rescale them")
	}
	a.directions, a.variances = new(mat.Dense), eigen.Values(nil)
	eigen.VectorsTo(a.directions)
	for axis := 1; axis < width; axis++ { // a slope turns about the mean
		a.directions.Set(0, axis, -mat.Dot(means, a.directions.ColView(axis)))
	}
	a.variances[0] = 1
	return a, nil
}

// descend returns the model that minimises the penalised loss, starting from the one given.
func (c *Choices) descend(ctx context.Context, from logistic, a axes, rows []Span) logistic {
	const (
		closeEnough = 0.2 // the gradient along any axis, in standard errors
		mostPasses  = 60
		levelPrior  = 0.01 // keeps finite the intercept of a group that was never chosen
	)
	width, k, n := c.X.width, c.Groups, float64(count(rows))
	scales := mat.NewDense(width, k, nil)
	scales.Apply(func(axis, group int, _ float64) float64 {
		penalty := from.penalty
		if axis == 0 {
			penalty = levelPrior
		}
		return 1 / math.Sqrt(n*a.shares[group]*max(a.variances[axis], 0)+penalty)
	}, scales)

	var at, slope []float64 // optimize asks for the loss and the gradient apart, and one pass gives both
	var loss float64
	var step mat.Dense
	best, least := from, math.Inf(1)
	evaluate := func(x []float64) float64 {
		if slices.Equal(x, at) || ctx.Err() != nil && at != nil {
			return loss
		}
		at, slope = slices.Clone(x), make([]float64, len(x))
		beta, gradient := mat.NewDense(width, k, nil), make([]float64, len(x))
		step.MulElem(scales, mat.NewDense(width, k, x))
		beta.Mul(a.directions, &step)
		beta.Add(beta, mat.NewDense(width, k, from.coefficients))
		coefficients := beta.RawMatrix().Data
		loss = c.logisticLoss(coefficients, rows, gradient)
		for i, b := range coefficients {
			penalty := from.penalty
			if i < k {
				penalty = levelPrior
			}
			if !math.IsInf(penalty, 1) {
				loss, gradient[i] = loss+penalty*b*b/2, gradient[i]+penalty*b
			}
		}
		step.Mul(a.directions.T(), mat.NewDense(width, k, gradient))
		if mat.NewDense(width, k, slope).MulElem(scales, &step); loss < least {
			best.coefficients, least = coefficients, loss
		}
		return loss
	}
	problem := optimize.Problem{Func: evaluate, Grad: func(into, x []float64) { evaluate(x); copy(into, slope) }}
	// However the search ends, its best point serves.
	_, _ = optimize.Minimize(problem, make([]float64, width*k), &optimize.Settings{GradientThreshold: closeEnough, FuncEvaluations: mostPasses}, &optimize.LBFGS{})
	return best
}
