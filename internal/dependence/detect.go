package dependence

import (
	"math"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// falseAlarms is the level of one test. A sample meets about ten.
	falseAlarms = 5e-4
	// material is the factor on the variance at which a 95% interval covers under 93%.
	material = 1.2
	// leastGroups is the fewest that are tested. A column with fewer values is a feature, not an id.
	leastGroups = 10
)

// scores turns a row into two numbers of mean 0: its level, on which the error of a mean
// depends, and its distance from the median, which shows calm and wild stretches, and so
// the error of a tail. Values are clipped, so that a few large ones do not hide the rest.
type scores struct {
	values, weights   []float64
	low, middle, high float64
	unit, weightUnit  float64 // keep fourth powers in range
	centre            [2]float64
}

func newScores(values, weights []float64) *scores {
	var some []float64
	for i := 0; i < len(values); i += len(values)/4096 | 1 {
		some = append(some, values[i])
	}
	slices.Sort(some)
	cut := len(some) / 100
	s := &scores{values: values, weights: weights, low: some[cut], middle: some[len(some)/2], high: some[len(some)-1-cut]}
	if s.low == s.high { // rare events are all there is
		s.low, s.high = slices.Min(values), slices.Max(values)
	}
	if s.unit = 1 / (s.high - s.low); weights != nil {
		s.weightUnit = 1 / slices.Max(weights)
	}
	var level, distance, total float64
	for i := range values {
		a, b := s.at(i)
		level, distance, total = level+a, distance+b, total+s.weight(i)
	}
	s.centre = [2]float64{level / total, distance / total}
	return s
}

func (s *scores) weight(i int) float64 {
	if s.weights == nil {
		return 1
	}
	return s.weights[i] * s.weightUnit
}

func (s *scores) at(i int) (level, distance float64) {
	x, w := s.values[i], s.weight(i)
	if x < s.low {
		x = s.low
	} else if x > s.high {
		x = s.high
	}
	x = (x - s.middle) * s.unit
	return w * (x - s.centre[0]), w * (math.Abs(x) - s.centre[1])
}

// powers holds the sums of z, z² and z⁴ over a group's scores.
type powers struct{ first, second, fourth float64 }

func (p *powers) add(z float64) {
	p.first, p.second, p.fourth = p.first+z, p.second+z*z, p.fourth+z*z*z*z
}

// tally compares the variance that groups show with the one that their rows do.
type tally struct {
	groups, rows float64 // Σ(Σz)² and ΣΣz²
	noise        float64 // half the variance of their difference, if rows are independent
}

func (t *tally) add(p powers) {
	t.groups, t.rows, t.noise = t.groups+p.first*p.first, t.rows+p.second, t.noise+p.second*p.second-p.fourth
}

// ratio is the design effect: so many rows are worth one independent row.
func (t tally) ratio() float64 {
	if !(t.rows > 1e-20) {
		return 1
	}
	return t.groups / t.rows
}

// exceeds reports whether the ratio is over a limit, and too large for chance, under which
// it is about a χ² over its degrees of freedom.
func (t tally) exceeds(limit float64) bool {
	freedom := t.rows * t.rows / t.noise
	return t.ratio() > limit && t.noise > 0 && distuv.ChiSquared{K: freedom}.Survival(freedom*t.ratio()) < falseAlarms
}

func (s *scores) within(g Groups) (level, distance tally) {
	sums := make([][2]powers, len(g.Sizes))
	for i, group := range g.Of {
		a, b := s.at(i)
		sums[group][0].add(a)
		sums[group][1].add(b)
	}
	for _, p := range sums {
		level.add(p[0])
		distance.add(p[1])
	}
	return level, distance
}

// Effects returns how many rows of these groups are worth one independent row, in their
// level and in their distance from the median. Weights may be nil.
func Effects(values, weights []float64, g Groups) (level, distance float64) {
	a, b := newScores(values, weights).within(g)
	return a.ratio(), b.ratio()
}

// InOrder reports whether neighbouring rows are more alike than independent ones, by enough
// to matter, in runs of 8, 32, 128 and so on. It reads each row twice. The order of sorted
// values shows nothing.
func InOrder(values, weights []float64) bool {
	const shortest, growth = 8, 4
	if len(values) < shortest*leastGroups || sorted(values) {
		return false
	}
	type scale struct {
		open    [2]powers
		tallies [2]tally
	}
	var scales []scale
	for length := shortest; length*leastGroups <= len(values); length *= growth {
		scales = append(scales, scale{})
	}
	s := newScores(values, weights)
	for run := 1; run*shortest <= len(values); run++ {
		var ended [2]powers
		for i := (run - 1) * shortest; i < run*shortest; i++ {
			a, b := s.at(i)
			ended[0].add(a)
			ended[1].add(b)
		}
		for k, runs := 0, 1; k < len(scales); k, runs = k+1, runs*growth {
			c := &scales[k]
			for j, p := range ended {
				c.open[j] = powers{c.open[j].first + p.first, c.open[j].second + p.second, c.open[j].fourth + p.fourth}
			}
			if run&(runs-1) != 0 {
				break
			}
			ended, c.open = c.open, [2]powers{}
			c.tallies[0].add(ended[0])
			c.tallies[1].add(ended[1])
		}
	}
	return slices.ContainsFunc(scales, func(c scale) bool { return c.tallies[0].exceeds(material) || c.tallies[1].exceeds(material) })
}

// sorted allows one step in a hundred to go the other way, as in sorted lists that were joined.
func sorted(values []float64) bool {
	rises, falls := 0, 0
	for i := 1; i < len(values) && min(rises, falls) <= len(values)/100; i++ {
		if values[i] > values[i-1] {
			rises++
		} else if values[i] < values[i-1] {
			falls++
		}
	}
	return min(rises, falls) <= max(rises, falls)/100
}

var idName = regexp.MustCompile(`[a-z]I[Dd]$|(?i:(^|[^a-z])(u?u?id|key)$|^(cluster|user|cust|customer|client|patient|account|member|person|subject|` +
	`household|visitor|player|student|device|session|store|school|hospital|site|firm|company)[ _.-]?(id|no|num|number|name|code|hash)?$)`)

// NamesAnID reports whether a column's name is that of an id. Rows that share a feature are
// alike too, but independent, and only the name tells the two apart.
func NamesAnID(name string) bool { return idName.MatchString(name) }

// ByLabel reports whether rows with one label are more alike than independent ones, by
// enough to matter. They are the first of so many in all. An empty label stands alone.
func ByLabel(values []float64, labels []string, all int) bool {
	codes, numbers := make([]int32, len(labels)), map[string]int32{}
	for i, label := range labels {
		code, seen := numbers[label]
		if !seen || label == "" {
			code, numbers[label] = int32(i), int32(i)
		}
		codes[i] = code
	}
	if len(numbers) < leastGroups {
		return false
	}
	level, distance := newScores(values, nil).within(Clusters(codes))
	limit := 1 + (material-1)*float64(len(labels))/float64(all) // scattered clusters grow with the file
	return level.exceeds(limit) || distance.exceeds(limit)
}
