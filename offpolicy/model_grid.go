package offpolicy

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
)

// modelAxis is an increasing list of the values that a reward or return may take.
type modelAxis []float64

// modelPlace splits a value between a point of an axis and the next, so that the
// mean is kept.
type modelPlace struct {
	low   int32
	share float64 // of the next point
}

// nearlySame reports whether two numbers differ only by floating-point rounding.
func nearlySame(a, b float64) bool { return math.Abs(a-b) <= 1e-12*math.Abs(a) }

// newModelAxis sorts values in place, and drops repeats.
func newModelAxis(values []float64) modelAxis {
	slices.Sort(values)
	return slices.CompactFunc(values, nearlySame)
}

func (a modelAxis) place(x float64) modelPlace { return a.between(sort.SearchFloat64s(a, x), x) }

// between places x, given the first point that is not below it.
func (a modelAxis) between(above int, x float64) modelPlace {
	switch {
	case above < len(a) && (above == 0 || nearlySame(a[above], x)):
		return modelPlace{low: int32(above)}
	case above == len(a) || nearlySame(a[above-1], x):
		return modelPlace{low: int32(above - 1)}
	}
	return modelPlace{int32(above - 1), (x - a[above-1]) / (a[above] - a[above-1])}
}

// blur returns the variance that the split adds.
func (a modelAxis) blur(p modelPlace) float64 {
	if p.share == 0 {
		return 0
	}
	gap := a[p.low+1] - a[p.low]
	return p.share * (1 - p.share) * gap * gap
}

func (p modelPlace) add(row []float64, mass float64) {
	row[p.low] += mass * (1 - p.share)
	if p.share != 0 {
		row[p.low+1] += mass * p.share
	}
}

func (p modelPlace) read(row []float64) float64 {
	if p.share == 0 {
		return row[p.low]
	}
	return row[p.low] + p.share*(row[p.low+1]-row[p.low])
}

// roundedAxis returns at most the given number of points from low to high. Half
// follow the logged values by rank, and are all of them if they are few. The rest
// are evenly spaced, over the logged range and over the whole.
func roundedAxis(logged modelAxis, low, high float64, points int) modelAxis {
	var values []float64
	ranks, even := min(len(logged), points/2), points/4-1
	for i := range ranks {
		values = append(values, logged[i*(len(logged)-1)/max(ranks-1, 1)])
	}
	for _, span := range [][2]float64{{low, high}, {logged[0], logged[len(logged)-1]}} {
		for i := range even {
			values = append(values, span[0]+(span[1]-span[0])*(float64(i)/float64(even)))
		}
		values = append(values, span[1])
	}
	return newModelAxis(values)
}

// modelGrid holds the axes that the models of all folds share.
type modelGrid struct {
	rewards modelAxis
	places  []modelPlace // of each step's reward
	levels  []modelAxis  // returns so far, by time
	finals  modelAxis
	rounded bool // whether any levels are

	tallies map[modelCell]*modelTally
}

func newModelGrid(ctx context.Context, d *modelData, atoms, points int) (*modelGrid, error) {
	g := &modelGrid{levels: []modelAxis{{0}}, tallies: map[modelCell]*modelTally{}}
	going, ending := g.placeRewards(d, atoms, points)

	// Final returns cost little, so many more of them are kept.
	finals := modelSums{limit: 16 * atoms, low: math.Inf(1), high: math.Inf(-1)}
	var returns []float64
	cells := 0
	for t, steps := range d.byTime {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		var sofar []float64
		for _, i := range steps {
			if s := &d.steps[i]; s.next == modelEnd {
				returns = append(returns, s.sofar+d.discounts[t]*s.reward)
			} else {
				sofar = append(sofar, d.steps[i+1].sofar)
			}
		}
		if t == d.last() {
			finals.add(g.levels[t], g.rewards, d.discounts[t])
			break
		}
		finals.add(g.levels[t], ending, d.discounts[t])
		next := modelSums{limit: atoms, tooMany: g.rounded, low: math.Inf(1), high: math.Inf(-1)}
		next.add(g.levels[t], going, d.discounts[t])
		g.levels, g.rounded = append(g.levels, next.axis(sofar, points)), next.tooMany
		if cells += len(g.levels[t+1]); cells > d.config.MaxCells {
			return nil, d.tooManyCells()
		}
	}
	if span := finals.high - finals.low; math.IsNaN(span) || math.IsInf(span, 0) {
		return nil, errors.New("offpolicy: the model's returns overflow; scale the rewards down")
	}
	g.finals = finals.axis(returns, 8*points)
	return g, nil
}

// placeRewards sets the axis of rewards, and returns those of its points after which
// an episode has gone on, and those with which one has ended.
func (g *modelGrid) placeRewards(d *modelData, atoms, points int) (going, ending modelAxis) {
	all := make([]float64, len(d.steps))
	for i := range all {
		all[i] = d.steps[i].reward
	}
	if g.rewards = newModelAxis(all); len(g.rewards) > atoms {
		if d.last() == 0 {
			points = atoms // a single step has no sums to keep small
		}
		g.rewards = roundedAxis(g.rewards, g.rewards[0], g.rewards[len(g.rewards)-1], points)
	}
	g.rewards, g.places = slices.Clone(g.rewards), make([]modelPlace, len(d.steps))
	goes, ends := make([]float64, len(g.rewards)), make([]float64, len(g.rewards))
	for i := range d.steps {
		if g.places[i] = g.rewards.place(d.steps[i].reward); d.steps[i].next == modelEnd {
			g.places[i].add(ends, 1)
		} else {
			g.places[i].add(goes, 1)
		}
	}
	for i, reward := range g.rewards {
		if goes[i] > 0 {
			going = append(going, reward)
		}
		if ends[i] > 0 {
			ending = append(ending, reward)
		}
	}
	return going, ending
}

// modelSums collects the distinct sums of returns and rewards, or only their range
// once they are too many.
type modelSums struct {
	limit     int
	tooMany   bool
	low, high float64
	values    modelAxis
}

func (s *modelSums) add(levels, rewards modelAxis, discount float64) {
	s.low = min(s.low, levels[0]+discount*rewards[0])
	s.high = max(s.high, levels[len(levels)-1]+discount*rewards[len(rewards)-1])
	for i := 0; i < len(levels) && !s.tooMany; i++ {
		for _, reward := range rewards {
			s.values = append(s.values, levels[i]+discount*reward)
		}
		if len(s.values) > 4*s.limit || i == len(levels)-1 {
			s.values = newModelAxis(s.values)
			s.tooMany = len(s.values) > s.limit
		}
	}
}

func (s *modelSums) axis(logged []float64, points int) modelAxis {
	if s.tooMany {
		return roundedAxis(newModelAxis(logged), s.low, s.high, points)
	}
	return slices.Clone(s.values)
}

func (d *modelData) tooManyCells() error {
	return fmt.Errorf("%w: %d states and %d actions at %d times need more than MaxCells, %d; merge states, or use wis",
		errModelSize, len(d.states), d.spec.Action.Count, len(d.byTime), d.config.MaxCells)
}
