package riskmeasures

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// mostCounted is the number of distinct values past which an accumulator keeps samples.
const mostCounted = 1 << 17

// Accumulator gives the normal intervals of [EvaluateSamples] for paired samples that
// arrive in chunks. For linear measures it needs constant memory. For others it
// counts the distinct values while they are few, and only then keeps samples. The
// same chunks give the same bits. It is not safe for concurrent use.
type Accumulator struct {
	measures []Measure
	linear   bool
	draws    int // so far, of each sample
	expected int

	// By sample. A later sample's gaps and counts are of its pairs with the first.
	means, gaps []*running
	counts      []pairCounts
	kept        [][]float64 // the draws after the counted ones
	keeps       bool
	scratch     []float64
}

// NewAccumulator returns an accumulator of so many samples. It reserves room for the expected
// number of draws of each only once it has to keep them.
func NewAccumulator(measures []Measure, samples, expected int) *Accumulator {
	samples = max(samples, 0)
	return &Accumulator{
		measures: measures, expected: expected,
		linear: !slices.ContainsFunc(measures, func(m Measure) bool {
			_, own := m.(Intervaler)
			return own || !IsLinear(m)
		}),
		means: make([]*running, samples), gaps: make([]*running, samples),
		counts: make([]pairCounts, samples), kept: make([][]float64, samples),
	}
}

// Keeps reports whether the values have proved too varied to count, so that every
// further draw takes memory.
func (s *Accumulator) Keeps() bool { return s.keeps }

// Add takes the next draws of each sample, as many of each. It does not keep the
// slices. After an error the accumulator is as it was.
func (s *Accumulator) Add(chunks ...[]float64) error {
	if err := s.check(chunks); err != nil || len(chunks[0]) == 0 {
		return err
	}
	for i, chunk := range chunks {
		switch {
		case s.linear:
			s.addMoments(i, chunks[0], chunk)
		case s.keeps:
			s.kept[i] = append(slices.Grow(s.kept[i], max(s.expected-len(s.kept[i]), 0)), chunk...)
		default:
			s.counts[i].add(chunks[0], chunk)
		}
	}
	s.draws += len(chunks[0])
	s.keeps = slices.ContainsFunc(s.counts, func(c pairCounts) bool { return c.used > mostCounted })
	return nil
}

func (s *Accumulator) check(chunks [][]float64) error {
	if len(chunks) != len(s.counts) || len(chunks) == 0 {
		return fmt.Errorf("riskmeasures: there are %d chunks for %d samples", len(chunks), len(s.counts))
	}
	for i, chunk := range chunks {
		if len(chunk) != len(chunks[0]) {
			return fmt.Errorf("riskmeasures: chunks of %d and %d draws cannot be paired", len(chunks[0]), len(chunk))
		}
		for k, x := range chunk {
			if !finite(x) {
				return &ComparisonError{i, -1, valueError(s.draws+k, x)}
			}
		}
	}
	return nil
}

func (s *Accumulator) addMoments(i int, first, later []float64) {
	add := func(r **running, values []float64) {
		if *r == nil {
			*r = newRunning(roughMean(values))
		}
		(*r).add(values, 1)
	}
	add(&s.means[i], later)
	if i > 0 {
		s.scratch = s.scratch[:0]
		for k, x := range later {
			s.scratch = append(s.scratch, x/2-first[k]/2) // halves cannot overflow
		}
		add(&s.gaps[i], s.scratch)
	}
}

// Evaluate returns the estimates so far, with the errors of [EvaluateSamples], and
// each sample's distribution. If all measures are linear there are no distributions.
func (s *Accumulator) Evaluate(ctx context.Context, confidence float64) (_ Comparison, _ []Distribution, err error) {
	defer recoverMeasure(nil, &err)
	if s.draws < 2 {
		return Comparison{}, nil, errors.New("riskmeasures: an accumulator needs two draws or more")
	}
	var distributions []Distribution
	fits, differences := make([][]fit, len(s.counts)), make([][]fit, len(s.counts))
	for i := range fits {
		if !s.linear {
			d, err := s.distribution(i)
			if err != nil {
				return Comparison{}, nil, &ComparisonError{i, -1, err}
			}
			distributions = append(distributions, d)
		}
		for j, m := range s.measures {
			if err := roomToMeasure(ctx, len(s.kept[i])); err != nil {
				return Comparison{}, nil, err
			}
			f, paired, err := s.fit(m, i, distributions, confidence)
			if err != nil {
				return Comparison{}, nil, &ComparisonError{i, j, err}
			}
			if fits[i] = append(fits[i], f); i > 0 {
				differences[i] = append(differences[i], paired.difference(m, fits[0][j], f, confidence))
			}
		}
	}
	return Comparison{estimatesOf(fits), estimatesOf(differences[1:])}, distributions, nil
}

// fit returns a measure of sample i and, unless that is the first, their pairing.
func (s *Accumulator) fit(m Measure, i int, d []Distribution, confidence float64) (f fit, p pairing, err error) {
	if s.linear {
		return s.fitLinear(m, i, confidence)
	}
	if f, err = evaluate(m, d[i], Sample{}, confidence); err != nil || i == 0 {
		return f, p, err
	}
	before, after := Influence(m, d[0]), Influence(m, d[i])
	p.spread = s.spreadOver(i, func(first, later float64) float64 { return after(later) - before(first) })
	if _, own := m.(Intervaler); own {
		p.first = s.spreadOver(i, func(first, _ float64) float64 { return before(first) }).stdErr
		p.later = s.spreadOver(i, func(_, later float64) float64 { return after(later) }).stdErr
	}
	return f, p, nil
}

// fitLinear finds the affine function that m is from its values at single points.
func (s *Accumulator) fitLinear(m Measure, i int, confidence float64) (f fit, p pairing, err error) {
	at := func(x float64) Distribution {
		return Distribution{values: []float64{x}, masses: []float64{1}, total: 1, samples: s.draws, effective: float64(s.draws)}
	}
	r := s.means[i]
	if f, err = evaluate(m, at(r.mean()), Sample{}, confidence); err != nil {
		return f, p, err
	}
	low, high := r.bounds()
	reach := max(-low, high, 1)
	slope := (m.Value(at(reach)) - m.Value(at(0))) / reach
	if i > 0 {
		p.spread = s.gaps[i].spread()
		p.spread.stdErr *= 2 * slope
	}
	if low < high {
		f.spread = r.spread()
		f.spread.stdErr *= slope
		f.StdErr = f.spread.stdErr
		f.setCaveats(caveats(m, at(r.mean())))
		f.Lower, f.Upper = f.spread.interval(f.Value, confidence)
		f.warnOfExtremes(f.spread)
		f.markUndefined()
	}
	return f, p, nil
}

func (s *Accumulator) distribution(i int) (Distribution, error) {
	values, pairs := s.kept[i], s.counts[i].pairs()
	if len(values) > 0 {
		for _, p := range pairs {
			for range p.count {
				values = append(values, p.later)
			}
		}
		return FromSamples(values)
	}
	var counts []float64
	for _, p := range pairs {
		values, counts = append(values, p.later), append(counts, float64(p.count))
	}
	return FromWeights(values, counts, Counts)
}

// spreadOver returns the spread of the mean of a centred term of each pair.
func (s *Accumulator) spreadOver(i int, term func(first, later float64) float64) spread {
	r, terms := newRunning(0), make([]float64, 0, 512)
	for _, p := range s.counts[i].pairs() {
		r.add(append(terms, term(p.first, p.later)), p.count)
	}
	for k, x := range s.kept[i] {
		if terms = append(terms, term(s.kept[0][k], x)); len(terms) == cap(terms) {
			r.add(terms, 1)
			terms = terms[:0]
		}
	}
	r.add(terms, 1)
	return r.spread()
}
