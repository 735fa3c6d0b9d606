package selection

import (
	"math"
	"slices"
)

const (
	contention   = 0.01 // a contender has at least this chance to beat the pick
	fewestPooled = 5    // fewer say too little about their spread
)

// pooledChance is chanceBest under a hierarchical prior. Where several alternatives are closer
// than the samples can resolve, one leads by luck, and flat priors take that lead at face value.
// Here the contenders' utilities are draws from one normal distribution, with flat priors on its mean
// and spread, as in Gelman et al., "Bayesian Data Analysis", section 5.4.
func pooledChance(beliefs []belief, best int) float64 {
	var contenders []int
	points, unit := make([]point, len(beliefs)), 0.0
	for i, b := range beliefs {
		if i == best || 1-chanceBest([]belief{beliefs[best], b}, 0) >= contention {
			points[i] = point{b.mean(), b.deviation()}
			contenders, unit = append(contenders, i), max(unit, points[i].stdErr)
		}
	}
	if len(contenders) < fewestPooled || unit == 0 {
		return chanceBest(beliefs, best)
	}
	var logWeights, chances []float64
	pooled := slices.Clone(beliefs)
	for spread := 1.0 / 256; spread < 64; spread *= 1.5 { // in units
		variance := func(i int) float64 { return spread*spread + (points[i].stdErr/unit)*(points[i].stdErr/unit) }
		centre, precision := 0.0, 0.0
		for _, i := range contenders {
			centre, precision = centre+points[i].value/variance(i), precision+1/variance(i)
		}
		centre /= precision
		logWeight := math.Log(spread) - math.Log(precision)/2
		for _, i := range contenders {
			offset, trust := points[i].value-centre, spread*spread/variance(i)
			logWeight -= (math.Log(variance(i)) + (offset/unit)*(offset/unit)/variance(i)) / 2
			pooled[i] = slices.Clone(beliefs[i])
			for k, n := range pooled[i] {
				pooled[i][k].value = centre + trust*offset + math.Sqrt(trust)*(n.value-points[i].value)
			}
		}
		logWeights, chances = append(logWeights, logWeight), append(chances, chanceBest(pooled, best))
	}
	chance, total, peak := 0.0, 0.0, slices.Max(logWeights)
	for i, logWeight := range logWeights {
		weight := math.Exp(logWeight - peak)
		chance, total = chance+weight*chances[i], total+weight
	}
	return chance / total
}

func (b belief) deviation() (deviation float64) {
	mean := b.mean()
	for _, n := range b {
		deviation = math.Hypot(deviation, math.Sqrt(n.mass)*(n.value-mean))
	}
	return deviation
}
