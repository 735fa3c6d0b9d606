package score

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/riskgym/riskgym/agents/internal/rl"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// critic is the baseline for observations without an index. It predicts a step's
// target from its observation, its time and a hint, by ridge regression on fixed
// random features: there is no learning rate, and no scale to set.
type critic struct {
	storedCritic

	mixing   []float64 // from the inputs to the features; follows from their number
	inputs   []float64
	features []float64
}

// storedCritic is what a critic has learned, and a stored format.
type storedCritic struct {
	Centre  []float64 `json:"centre"` // of the inputs
	Spread  []float64 `json:"spread"`
	Gram    []float64 `json:"gram"`    // decayed sums of feature*feature
	Moments []float64 `json:"moments"` // and of feature*target
	Weights []float64 `json:"weights"`
}

const (
	criticFeatures = 96
	criticSteps    = 2048 // the most steps of a batch that are fitted
	inputMemory    = 10   // in batches
	fitDecay       = 0.7  // the weight that earlier batches keep
	ridge          = 1e-4 // relative to a feature's mean square

	// How far a step's advantage reaches before the critic takes over. A utility
	// is harder to predict than rewards are, so the critic is trusted less there.
	rewardLambda, utilityLambda = 0.95, 0.98
)

// read keeps the standardised inputs of each step. The hint is the return so far,
// for a measure that depends on it.
func (c *critic) read(batch *env.Trajectories, hint bool) {
	c.inputs = c.inputs[:0]
	var step env.TimeStep
	for i := range batch.Steps {
		batch.At(i, &step)
		c.inputs = append(append(c.inputs, step.Observation.Vector...), float64(step.Time))
		if hint {
			c.inputs = append(c.inputs, step.Return)
		}
	}
	n := len(batch.Steps)
	width := len(c.inputs) / n
	memory := float64(inputMemory)
	if len(c.Centre) != width || len(c.Spread) != width {
		c.Centre, c.Spread, memory = make([]float64, width), make([]float64, width), 1
	}
	for j := range width {
		mean, distance := 0.0, 0.0
		for i := range n {
			mean += c.inputs[i*width+j] / float64(n)
		}
		c.Centre[j] += (mean - c.Centre[j]) / memory
		for i := range n {
			c.inputs[i*width+j] -= c.Centre[j]
			distance += math.Abs(c.inputs[i*width+j]) / float64(n)
		}
		c.Spread[j] += (distance - c.Spread[j]) / memory
		for i := range n {
			c.inputs[i*width+j] = max(-8, min(8, c.inputs[i*width+j]/(c.Spread[j]+1e-300)))
		}
	}
	if len(c.mixing) != criticFeatures*(width+1) {
		r := rng.New(0)
		c.mixing = make([]float64, criticFeatures*(width+1))
		for i := range c.mixing {
			c.mixing[i] = r.NormFloat64()
		}
	}
}

// featurize fills in the features of step i: a constant, and rectified mixes of the inputs.
func (c *critic) featurize(i int, into []float64) {
	width := len(c.Centre)
	copy(into, c.mixing[width*criticFeatures:])
	for j, x := range c.inputs[i*width : (i+1)*width] {
		floats.AddScaled(into, x, c.mixing[j*criticFeatures:(j+1)*criticFeatures])
	}
	for k, x := range into {
		into[k] = (x + math.Abs(x)) / 2
	}
	into[0] = 10
}

// predict returns the baseline of each step.
func (c *critic) predict(n int) []float64 {
	values, features := make([]float64, n), make([]float64, criticFeatures)
	if len(c.Weights) != criticFeatures {
		return values
	}
	for i := range values {
		c.featurize(i, features)
		values[i] = floats.Dot(features, c.Weights)
	}
	return values
}

// fit moves the regression toward the targets of the steps that were read.
func (c *critic) fit(targets []float64) {
	k := criticFeatures
	if len(c.Gram) != k*k || len(c.Moments) != k {
		c.Gram, c.Moments = make([]float64, k*k), make([]float64, k)
	}
	n := min(len(targets), criticSteps)
	c.features = append(c.features[:0], make([]float64, n*k)...)
	floats.Scale(fitDecay, c.Moments)
	for row := range n {
		i, features := row*len(targets)/n, c.features[row*k:(row+1)*k]
		c.featurize(i, features)
		floats.AddScaled(c.Moments, targets[i], features)
	}
	gram := mat.NewSymDense(k, c.Gram)
	blas64.Syrk('T', 1, blas64.General{Rows: n, Cols: k, Stride: k, Data: c.features}, fitDecay, gram.RawSymmetric())

	ridged := mat.NewSymDense(k, append([]float64(nil), c.Gram...))
	for i := range k {
		ridged.SetSym(i, i, gram.At(i, i)+ridge*gram.Trace()/float64(k))
	}
	var (
		factors mat.Cholesky
		weights mat.VecDense
	)
	if factors.Factorize(ridged) && factors.SolveVecTo(&weights, mat.NewVecDense(k, c.Moments)) == nil {
		c.Weights = weights.RawVector().Data
	}
}

// advantages implements [baseline] by GAE. Without a utility each step earns its reward.
// With one, the episode's end is worth the utility of the return, and no step earns anything.
func (c *critic) advantages(b *Batch, utility func(float64) float64, problem env.Spec) ([]summary, error) {
	batch, n := b.episodes, len(b.episodes.Steps)
	c.read(batch, utility != nil)
	rewards, ends := make([]float64, n), make([]float64, len(batch.Episodes))
	discount, lambda := problem.Discount, rewardLambda
	if utility == nil {
		for i := range rewards {
			rewards[i] = batch.Steps[i].Reward
		}
	} else {
		discount, lambda = 1, utilityLambda
		for k, e := range batch.Episodes {
			ends[k] = utility(e.Return)
		}
	}
	advantages := make([]float64, n)
	estimate := func(lambda float64) (values []float64) {
		values = c.predict(n)
		for k, e := range batch.Episodes {
			rl.GAE(advantages[e.Start:e.End], rewards[e.Start:e.End], values[e.Start:e.End], ends[k], discount, lambda)
		}
		return values
	}
	targets := estimate(1)
	floats.Add(targets, advantages)
	c.fit(targets)
	estimate(lambda)
	summaries := make([]summary, n)
	for _, e := range batch.Episodes {
		for i, weight := e.Start, 1.0; i < e.End; i, weight = i+1, weight*discount {
			summaries[i].mean = advantages[i] * weight
		}
	}
	return summaries, nil
}

func (c *critic) store(into *storedTerm) { into.Critic = &c.storedCritic }
