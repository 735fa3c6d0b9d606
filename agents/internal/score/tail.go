package score

import (
	"math"
	"slices"
	"sort"

	"github.com/riskgym/riskgym/riskmeasures"
)

// tail is the worst few of many returns.
type tail struct {
	worst []float64 // from the worst up
	of    int
}

// tailSize is about how many of a run's late returns lie below all that the
// selection sees: they are some 20 times as many.
const tailSize = 32

// with returns the tail of t's returns and d's together.
func (t tail) with(d riskmeasures.Distribution) tail {
	worst := slices.Clone(t.worst)
	for i := 0; i < d.Len() && len(worst) < len(t.worst)+tailSize; i++ {
		count := math.Round(d.Masses()[i] * float64(d.Samples()))
		worst = append(worst, slices.Repeat(d.Values()[i:i+1], min(int(count), tailSize))...)
	}
	slices.Sort(worst)
	return tail{worst[:min(len(worst), tailSize)], t.of + d.Samples()}
}

// stress returns the fresh returns with a longer lower tail. A sample flatters a heavy
// tail, and so does its error bar, since it lacks all that is rarer than one in its size.
// The run's late episodes, which are many more, show some of that. Unless their worst
// return came up so often that it looks like the floor, one invented return stands in for
// the rest, three times as far below the median. That is a guess, but without it CPT
// prefers a policy whose losses grow geometrically, at any budget up to a million.
func (t tail) stress(fresh riskmeasures.Distribution) (riskmeasures.Distribution, error) {
	if t.of <= fresh.Samples() {
		t = tail{} // so few late episodes add nothing, and are of an unfinished policy
	}
	t = t.with(fresh)
	values, mildest := t.worst, t.worst[len(t.worst)-1]
	if values[0] == mildest {
		return fresh, nil
	}
	values = append(values, values[0]-2*max(fresh.Quantile(0.5)-values[0], 0))
	masses := slices.Repeat([]float64{1 / float64(t.of)}, len(values))
	rest := sort.SearchFloat64s(fresh.Values(), mildest)
	return riskmeasures.FromWeights(append(values, fresh.Values()[rest:]...), append(masses, fresh.Masses()[rest:]...), riskmeasures.Importance)
}
