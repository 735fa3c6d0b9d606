package actorcritic

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/agents/internal/rl"
)

// setRewards makes each step earn the rise in the utility of the return so far, or
// without a utility its own reward. Its novelty is how far its observation lies from
// the usual ones, less the mean of that, so that staying alive earns nothing.
func (b *batch) setRewards(utility func(float64) float64, gamma float64) {
	n, width, dim := len(b.Steps), b.width(), b.problem.Observation.Dim()
	rewards, novelties := resize(b.rewards[taskHead], n), resize(b.rewards[noveltyHead], n)
	b.rewards = [heads][]float64{rewards, novelties}
	mean := 0.0
	for i := range n {
		squares := float32(0)
		for _, x := range b.inputs.Inputs[i*width:][:dim] {
			squares += x * x
		}
		rewards[i], novelties[i] = b.Steps[i].Reward, math.Sqrt(float64(squares))
		mean += novelties[i] / float64(n)
	}
	for i := range novelties {
		novelties[i] -= mean
	}
	if utility == nil {
		return
	}
	b.problem.Discount = 1 // the return so far is discounted already
	for k, e := range b.Episodes {
		after := utility(e.Return)
		if gamma == 1 {
			// The rises sum to the last utility, so that can be paid at the end. The critic
			// then predicts something smooth, and need not cancel the utility's kink.
			if clear(rewards[e.Start:e.End]); e.End > e.Start && !slices.Contains(b.unfinished, k) {
				rewards[e.End-1] = after
			}
			continue
		}
		for i := e.End - 1; i >= e.Start; i-- {
			before := b.raw[i*width+width-1]
			rewards[i], after = after-before, before
		}
	}
}

// estimateAdvantages sets each head's generalised advantages and targets from its
// values, and returns the share of the task's targets' variance that those explained.
// A time limit is an end like any other, since the return stops there too.
func (b *batch) estimateAdvantages(p plan) (explained float64) {
	n := len(b.Steps)
	for h, values := range b.values {
		estimates, targets := resize(b.estimates[h], n), resize(b.targets[h], n)
		b.estimates[h], b.targets[h] = estimates, targets
		discount, lambda, stopped := min(p.Gamma, b.problem.Discount), p.Lambda, 0
		if h == noveltyHead {
			discount, lambda = min(p.Gamma, 0.99), 0.95
		}
		for k, e := range b.Episodes {
			last := 0.0
			if stopped < len(b.unfinished) && b.unfinished[stopped] == k {
				last = values[n+stopped]
				stopped++
			}
			rl.GAE(estimates[e.Start:e.End], b.rewards[h][e.Start:e.End], values[e.Start:e.End], last, discount, lambda)
		}
		for i, a := range estimates {
			targets[i] = values[i] + a
		}
	}
	if total := stat.PopVariance(b.targets[taskHead], nil); total > 0 {
		return 1 - stat.PopVariance(b.estimates[taskHead], nil)/total
	}
	return 0
}

// scaleMemory, in iterations, makes the advantages' scale move slowly. Dividing each
// batch by its own would shrink just those that hold a rare disaster.
const scaleMemory = 10.0

// mixAdvantages adds up the heads' advantages, each centred and in units of its running
// size, and the bonus for entropy. It returns the new sizes.
func (b *batch) mixAdvantages(sizes [heads]float64, p plan) ([heads]float64, error) {
	b.advantages = resize(b.advantages, len(b.Steps))
	for i, log := range b.LogProbabilities {
		b.advantages[i] = rl.EntropyBonus(p.Entropy, log+b.entropy)
	}
	for h, weight := range [heads]float64{1, p.Novelty * b.blindness(p)} {
		mean, size := stat.PopMeanStdDev(b.estimates[h], nil)
		if !(size < math.Inf(1)) {
			return sizes, errors.New("the returns are too large to learn from, as their squares overflow; scale the rewards down")
		}
		if sizes[h] > 0 {
			size = max(sizes[h]+(size-sizes[h])/scaleMemory, size/4)
		}
		if sizes[h] = size; size == 0 || weight == 0 {
			continue
		}
		for i, a := range b.estimates[h] {
			b.advantages[i] += weight * (a - mean) / size
		}
	}
	return sizes, nil
}

// blindness is 1 if a step's reward says nothing of the next one's, and falls to 0 as it
// says all. Rewards that change smoothly show the way by themselves, and novelty would only distract.
func (b *batch) blindness(p plan) float64 {
	if p.Novelty == 0 {
		return 0
	}
	var these, next []float64
	for _, e := range b.Episodes {
		for i := e.Start + 1; i < e.End; i++ {
			these, next = append(these, b.Steps[i-1].Reward), append(next, b.Steps[i].Reward)
		}
	}
	if len(these) < 2 {
		return 1
	}
	if c := stat.Correlation(these, next, nil); c > 0 {
		return 1 - min(c, 1)
	}
	return 1
}
