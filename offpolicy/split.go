package offpolicy

import (
	"errors"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

// Split sets aside about a share of the episodes, drawn by the seed. A cluster stays on one
// side, and of a series the later part is held out. Both parts keep the whole log's labels.
func (l *Log) Split(share float64, seed uint64) (kept, heldOut *Log, err error) {
	const fewest = 2 // episodes or clusters in a part, for an error bar
	if !(share > 0 && share < 1) {
		return nil, nil, fmt.Errorf("offpolicy: the share to hold out is %v; it must be between 0 and 1", share)
	}
	if l.logger != nil {
		return nil, nil, errors.New("offpolicy: propensities that were estimated from the whole log tie its parts together; split it first")
	}
	n := l.Episodes()
	tooFew := fmt.Errorf("offpolicy: the %d episodes cannot be split so that %v of them are held out: each part needs %d episodes, or with clusters %[3]d of those", n, share, fewest)
	// As many folds as episodes have an edge wherever a cut may fall.
	places, edges, err := l.folds(n, rng.New(seed, 0x73706c6974).Uint64())
	if err != nil || len(edges) <= 2*fewest {
		return nil, nil, tooFew
	}
	cut, aim := edges[fewest], (1-share)*float64(n)
	for _, edge := range edges[fewest : len(edges)-fewest] {
		if math.Abs(float64(edge)-aim) < math.Abs(float64(cut)-aim) {
			cut = edge
		}
	}
	var before, after []int32
	for e, place := range places {
		if int(place) < cut {
			before = append(before, int32(e))
		} else {
			after = append(after, int32(e))
		}
	}
	return l.subset(before), l.subset(after), nil
}

func (l *Log) subset(episodes []int32) *Log {
	part := *l
	part.rows, part.spec.Horizon = l.rows.Subset(episodes)
	return &part
}

// Returns gives the logging policy's own returns, in the order of [Log.Each].
func (l *Log) Returns() riskmeasures.Sample {
	returns, c := make([]float64, l.Episodes()), l.cursor()
	for e := range returns {
		for c.start(e); c.next(); {
			returns[e] = c.total
		}
	}
	return l.sample(returns)
}

// Gain returns the value of m on e less its value on the log's own returns. The error bar pairs their episodes.
func (e *ModelEstimate) Gain(m riskmeasures.Measure, confidence float64) (_ riskmeasures.Estimate, err error) {
	defer recoverInfluence(m, &err)
	l, err := e.linearize(m, confidence)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	own := e.log.Returns()
	returns, err := own.Distribution()
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	influence := riskmeasures.Influence(m, returns)
	for i, x := range own.Values {
		l.terms[i] -= influence(x)
	}
	l.value -= m.Value(returns)
	return l.interval(e.log, confidence)
}
